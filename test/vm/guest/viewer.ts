import assert from "node:assert/strict";
import { eventually } from "./eventually.ts";
import { Background, run } from "./processes.ts";

const QUIET = ["-nostdin", "-v", "error", "-threads", "1"];
// Left to itself, ffmpeg studies a stream for seconds before it shows any of it.
const QUICK_START = ["-probesize", "32", "-analyzeduration", "0", "-fpsprobesize", "0"];
const CHECKSUMS = ["-fps_mode", "passthrough", "-flush_packets", "1", "-f", "framemd5", "-"];
const STATISTICS = "signalstats,metadata=print:file=-:direct=1";

function input(url: string): string[] {
  return [...QUIET, ...QUICK_START, "-rtsp_transport", "tcp", "-i", url];
}

function checksums(lines: string[]): string[] {
  return lines.flatMap((line) => line.match(/, ([0-9a-f]{32})$/)?.[1] ?? []);
}

/** The checksums of the pictures in an H.264 file. */
export async function checksumsOf(file: string): Promise<string[]> {
  return checksums((await run("ffmpeg", [...QUIET, ...QUICK_START, "-i", file, ...CHECKSUMS])).split("\n"));
}

/** Has ffmpeg decode a photo or a few frames of a stream, and gives the size and the last one's primary colour. */
export async function look(source: string): Promise<{ size: string; colour: string }> {
  const [from, count] = source.startsWith("rtsp:") ? [input(source), 3] : [[...QUIET, "-i", source], 1];
  const text = await run("ffmpeg", [...from, "-frames:v", `${count}`, "-vf", STATISTICS, ...CHECKSUMS]);
  assert.equal(checksums(text.split("\n")).length, count, text);
  const [u, v] = ["U", "V"].map((plane) => Number([...text.matchAll(RegExp(`${plane}AVG=(.*)`, "g"))].at(-1)?.[1]));
  const colour = v! > 200 ? "red" : u! > 200 ? "blue" : u! < 70 && v! < 70 ? "green" : `U ${u}, V ${v}`;
  return { size: text.match(/#dimensions 0: (\S+)/)![1]!, colour };
}

/** The mean brightness in the left tenth of a photo, or of a stream's first picture. */
export async function leftBrightness(source: string): Promise<number> {
  const from = source.startsWith("rtsp:") ? input(source) : [...QUIET, "-i", source];
  const text = await run("ffmpeg", [...from, "-frames:v", "1", "-vf", `crop=iw/10:ih:0:0,${STATISTICS}`, ...CHECKSUMS]);
  return Number(/YAVG=(.*)/.exec(text)?.[1]);
}

/** An ffmpeg that stays in one RTSP session: it never connects again. */
export class Viewer implements AsyncDisposable {
  readonly #process: Background;

  /** The guest is too slow to decode all of a stream at 30 fps; `keyframesOnly` keeps it from falling behind. */
  constructor(url: string, { keyframesOnly = false } = {}) {
    const skip = keyframesOnly ? ["-skip_frame", "nokey"] : [];
    this.#process = new Background("ffmpeg", [...skip, ...input(url), ...CHECKSUMS]);
  }

  /** Of all pictures so far. */
  get checksums(): string[] {
    return checksums(this.#process.stdout);
  }

  /** Waits until it has decoded so many more pictures, and gives their checksums. */
  next(count: number): Promise<string[]> {
    const seen = this.checksums.length;
    return eventually(() => {
      const fresh = this.checksums.slice(seen);
      assert.ok(fresh.length >= count, `the viewer got ${fresh.length} of ${count} pictures, after ${seen} before`);
      return fresh;
    }, this.#process);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#process[Symbol.asyncDispose]();
  }
}
