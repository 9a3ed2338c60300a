import { messageOf } from "../../base/errors.ts";
import type { Log } from "../../base/log.ts";
import { pause } from "../../base/time.ts";
import { writeAt } from "../media/files.ts";
import { subtitlesOf } from "../media/names.ts";
import type { Place } from "../media/place.ts";
import type { CaptureServices } from "../services.ts";
import type { Pose } from "../telemetry.ts";

const CUE_MS = 500;
const WRITE_EVERY_MS = 1000;
/** Telemetry is kept for a minute, so a longer leap of the video's time has nothing to tell. */
const MAX_CUES_AT_ONCE = 240;

/** Where subtitles get the telemetry of their camera. */
export interface SubtitleSetup extends Pick<CaptureServices, "telemetry"> {
  camera: string;
  log: Log;
}

/** Writes the telemetry of one video file beside it, as SubRip, while it grows. Its failure costs no video. */
export class Subtitles {
  readonly #stop = new AbortController();
  readonly #finished: Promise<void>;
  #cues = 0;

  constructor(
    private readonly setup: SubtitleSetup,
    private readonly video: { place: Place; file: string; startNs: bigint; seconds(): number },
  ) {
    this.#finished = this.#run().catch((error) => setup.log.warn(`the subtitles end here: ${messageOf(error)}`));
  }

  /** Writes up to the video's end. It never rejects. */
  finish(): Promise<void> {
    this.#stop.abort();
    return this.#finished;
  }

  async #run(): Promise<void> {
    const { place } = this.video;
    const { signal } = this.#stop;
    using file = await place.run(() => place.create(subtitlesOf(this.video.file)));
    for (let size = 0, last = false; !last;) {
      await pause(WRITE_EVERY_MS, signal);
      last = signal.aborted;
      const bytes = new TextEncoder().encode(await this.#newCues(last));
      await place.run(() => writeAt(file, size, bytes));
      await place.sync(() => file.syncData());
      size += bytes.length;
    }
  }

  async #newCues(last: boolean): Promise<string> {
    const { telemetry, camera } = this.setup;
    const lengthMs = Math.round(1000 * this.video.seconds());
    // Only the last cue of a video may be shorter than the others.
    const due = last ? Math.ceil(lengthMs / CUE_MS) : Math.floor(lengthMs / CUE_MS);
    let text = "";
    for (let count = 0; this.#cues < due && count < MAX_CUES_AT_ONCE; count++) {
      const fromMs = CUE_MS * this.#cues;
      this.#cues++;
      const timeNs = this.video.startNs + BigInt(fromMs) * 1_000_000n;
      text += `${this.#cues}\n${clock(fromMs)} --> ${clock(Math.min(lengthMs, fromMs + CUE_MS))}\n` +
        `${new Date(telemetry.utcMsAt(timeNs)).toISOString()}\n${describe(await telemetry.poseAt(camera, timeNs))}\n\n`;
    }
    return text;
  }
}

function clock(timeMs: number): string {
  const hours = String(Math.floor(timeMs / 3_600_000)).padStart(2, "0");
  return hours + new Date(timeMs).toISOString().slice(13, 23).replace(".", ",");
}

/** One line with these labels, since OpenDroneMap takes the position from a cue's last line. */
function describe({ position, attitude }: Pose): string {
  const place = position
    ? `[latitude: ${position.latitude.toFixed(7)}] [longitude: ${position.longitude.toFixed(7)}] ` +
      `[rel_alt: ${position.relative_altitude_m?.toFixed(2)} abs_alt: ${position.altitude_m.toFixed(2)}]`
    : "[no position]";
  if (!attitude) return place;
  const [yaw, pitch, roll] = [attitude.yaw_deg, attitude.pitch_deg, attitude.roll_deg].map((angle) => angle.toFixed(1));
  return `${place} [yaw: ${yaw} pitch: ${pitch} roll: ${roll}]`;
}
