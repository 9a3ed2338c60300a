import type { Programs } from "./build.ts";
import { Child } from "./child.ts";

export type Transport = "tcp" | "udp";

/** What a viewer tells of each frame, by whether it decodes. `atMs` counts from when it began to connect. */
export interface Frames {
  /** Only pictures with an intact stamp are told. */
  decode: { atMs: number; delayMs: number };
  receive: { atMs: number; bytes: number };
}

/** An RTSP client in a process of its own. */
export class Viewer<Mode extends keyof Frames> implements AsyncDisposable {
  readonly #process: Child;

  constructor(programs: Programs, url: string, transport: Transport, mode: Mode) {
    this.#process = new Child("a viewer", programs.viewer, [url, transport, mode], programs.env);
  }

  async firstFrame(): Promise<Frames[Mode]> {
    return JSON.parse(await this.#process.waitFor("frame", () => this.#process.lines[0]));
  }

  /** The frames that arrive from now on, for that long. */
  async watch(durationMs: number): Promise<Frames[Mode][]> {
    const seen = this.#process.lines.length;
    await this.#process.runFor(durationMs);
    const frames = this.#process.lines.slice(seen).map((line) => JSON.parse(line));
    if (frames.length === 0) throw new Error(`a viewer got no frame in ${durationMs / 1000} s`);
    return frames;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#process[Symbol.asyncDispose]();
  }
}
