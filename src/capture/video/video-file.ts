import { messageOf } from "../../base/errors.ts";
import type { Log } from "../../base/log.ts";
import { within } from "../../base/time.ts";
import type { MediaItem } from "../../model/media.ts";
import { Inlet, monotonicNs, type NativeError, Pipeline } from "../../native/mod.ts";
import { retire } from "../../pipeline/lifetime.ts";
import type { VideoCapture } from "../../plugin/capture.ts";
import { Subtitles } from "../geo/subtitles.ts";
import { DISK_TIMEOUT_MS } from "../media/disk.ts";
import { type Draft, itemOf } from "../media/library.ts";
import { REPAIR_TIMEOUT_MS } from "../media/reconcile.ts";
import type { CaptureServices } from "../services.ts";
import { holdFirstFormat } from "./first-format.ts";
import type { Tape } from "./tape.ts";

const SYNC_MS = 900;
/** So many recent sizes of the file are kept, to cut it back to where it was before a jump in time. */
const SIZES_KEPT = 40;
/** A file this short may have been ended before its first frame reached it, which only its content tells. */
const SHORT_S = 0.5;

/** What the files of one recording share. */
export interface FileSetup extends Pick<CaptureServices, "media" | "telemetry"> {
  camera: string;
  capture: VideoCapture;
  log: Log;
}

/** One file of a recording. It is made ready first, so that it can begin at a keyframe without a moment's wait. */
export class VideoFile {
  /** The time of its first frame, once it has begun. */
  startNs: bigint | undefined;
  /** Set when its pipeline has failed. */
  failure: NativeError | undefined;
  readonly #inlet: Inlet;
  readonly #firstFormat: Disposable;
  readonly #sizes: { atNs: bigint; bytes: number }[] = [];
  #endNs: bigint | undefined;
  #syncing: Promise<void> | undefined;
  #syncedAtMs = -Infinity;
  #syncFailure: unknown;
  #subtitles: Subtitles | undefined;

  private constructor(
    private readonly setup: FileSetup,
    private readonly tape: Tape,
    private readonly draft: Draft,
    private readonly pipeline: Pipeline,
    description: string,
  ) {
    this.#firstFormat = holdFirstFormat(pipeline, description);
    this.#inlet = new Inlet(pipeline);
    pipeline.ended.then((error) => {
      this.failure = error;
    });
  }

  static async prepare(setup: FileSetup, tape: Tape): Promise<VideoFile> {
    const { media, telemetry, camera, capture } = setup;
    const { width, height, encoding } = tape.mode;
    const details = { width, height };
    const takenAtMs = telemetry.utcMsAt();
    const draft = await media.begin({ camera, kind: "video", extension: capture.extension, takenAtMs, details }, 1);
    let pipeline: Pipeline | undefined;
    try {
      const file = {
        path: draft.path,
        codec: encoding as "h264" | "h265",
        lacksDecodingTimes: tape.lacksDecodingTimes,
      };
      const description = await within(DISK_TIMEOUT_MS, "the capture", () => capture.describe(file));
      const built = await Pipeline.parse(`${Inlet.describe(tape.capacity)} ! ${description}`);
      pipeline = built;
      await within(DISK_TIMEOUT_MS, "opening the file", () => built.setState("playing"));
      return new VideoFile(setup, tape, draft, pipeline, description);
    } catch (error) {
      if (pipeline) await retire(pipeline);
      await draft.discard();
      throw error;
    }
  }

  get item(): MediaItem {
    return itemOf(this.draft.row);
  }

  /** Whether new files go to another place by now, so that the recording should go on there. */
  get displaced(): boolean {
    return this.draft.place !== this.setup.media.disk.current;
  }

  /** Takes a failure of its disk. It throws the refusal for that, unless there is another place to go on in. */
  async leaveDisk(error: unknown): Promise<void> {
    const { place } = this.draft;
    if (!await this.setup.media.disk.leave(place, error)) throw place.explain(error);
  }

  get bytes(): number {
    return this.#sizes.at(-1)?.bytes ?? 0;
  }

  get seconds(): number {
    const endNs = this.#endNs ?? this.tape.positionNs;
    return this.startNs === undefined || !endNs ? 0 : Math.max(0, Number(endNs - this.startNs) / 1e9);
  }

  /** Call it just before the keyframe of that time leaves the tape. */
  begin(timeNs: bigint): void {
    this.startNs = timeNs;
    this.#inlet.startAt(timeNs);
    this.#inlet.connect(this.tape.outlet, { caps: this.tape.caps });
    this.draft.row.takenAtMs = this.setup.telemetry.utcMsAt(timeNs);
    if (this.setup.telemetry.source) {
      this.#subtitles = new Subtitles(this.setup, {
        place: this.draft.place,
        file: this.draft.row.file,
        startNs: timeNs,
        seconds: () => this.seconds,
      });
      this.draft.row.details.subtitles = true;
    }
    this.draft.publish();
  }

  /** Takes no frame from now on. */
  end(timeNs: bigint = this.tape.positionNs ?? 0n): void {
    if (this.#endNs === undefined) this.#inlet.end();
    this.#endNs ??= timeNs;
  }

  /** Measures and syncs it. Refuses when the disk cannot go on. Tells whether frames are being lost to a slow disk. */
  async tend(): Promise<{ dropping: boolean }> {
    const { disk } = this.setup.media;
    const { place, row } = this.draft;
    if (this.#syncFailure) throw this.#syncFailure;
    if (!this.#syncing && performance.now() - this.#syncedAtMs > SYNC_MS) this.#syncing = this.#sync();
    await disk.requireRoom(1);
    // It is measured by its path, so that a file that someone has deleted is noticed.
    const measure = () => place.run(() => this.displaced ? this.draft.file.stat() : Deno.stat(this.draft.path));
    const { size } = await measure().catch(() => disk.check().then(measure));
    this.#sizes.push({ atNs: monotonicNs(), bytes: size });
    if (this.#sizes.length > SIZES_KEPT) this.#sizes.shift();
    if (this.#endNs !== undefined) return { dropping: false };
    Object.assign(row.details, { size_bytes: size, duration_s: Math.round(this.seconds * 1000) / 1000 });
    const dropping = this.#inlet.overflowed;
    if (dropping && this.#inlet.queuedFrames === 0 && !this.tape.ended.aborted) {
      this.#inlet.connect(this.tape.outlet, { caps: this.tape.caps });
      this.tape.requestKeyframe();
    }
    return { dropping };
  }

  /** Closes it and checks it, and repairs it if need be. Gives undefined if it held no video. It never rejects. */
  async finish(): Promise<MediaItem | undefined> {
    const { draft, pipeline, setup: { capture, log } } = this;
    const { place } = draft;
    const { soundUntilNs } = this.tape;
    this.end();
    this.#inlet[Symbol.dispose]();
    const closed = this.startNs !== undefined &&
      await within(DISK_TIMEOUT_MS, "closing", () => pipeline.ended).then((error) => !error, () => false);
    this.#firstFormat[Symbol.dispose]();
    const stopped = await retire(pipeline);
    // On a slow disk these and the last sync must run side by side, or a stop would take too long.
    const lastWrites = Promise.all([this.#syncing, this.#subtitles?.finish()]);
    if (this.startNs === undefined) {
      await draft.discard();
      return undefined;
    }
    try {
      if (!stopped) throw new Error("the disk does not answer");
      const facts = await place.run(async () => {
        const soundBytes = soundUntilNs && (this.#sizes.findLast(({ atNs }) => atNs <= soundUntilNs)?.bytes ?? 0);
        const trimmed = typeof soundBytes === "number" && capture.repair !== undefined;
        if (trimmed) await draft.file.truncate(soundBytes);
        // Repair leaves a whole file as it is, so it serves as the check too.
        const found = capture.repair
          ? await capture.repair(draft.path)
          : closed
          ? { duration_s: this.seconds }
          : undefined;
        if (!found && (trimmed || this.seconds < SHORT_S)) return undefined;
        const { size } = await Deno.stat(draft.path);
        return { duration_s: this.seconds, ...found ?? { damaged: true }, size_bytes: size };
      }, REPAIR_TIMEOUT_MS);
      await Promise.all([place.sync(() => draft.file.sync()), place.syncName(draft.row.file), lastWrites]);
      if (!facts?.size_bytes) {
        await draft.discard();
        return undefined;
      }
      if ("damaged" in facts) log.warn(`${draft.row.file} cannot be read back; it is kept, and listed as damaged`);
      Object.assign(draft.row.details, facts, {
        duration_s: Math.round(facts.duration_s * 1000) / 1000,
        open: undefined,
      });
    } catch (error) {
      log.warn(`${draft.row.file} is repaired when its disk is back, or at the next start: ${messageOf(error)}`);
    }
    await lastWrites;
    const item = draft.publish();
    // A stuck pipeline may yet write to the file, so the file is handed over for repair only once that has stopped.
    if (stopped) await draft.keep();
    else pipeline[Symbol.asyncDispose]().then(draft.keep);
    return item;
  }

  /** Puts what has been written on the disk, and the first time the file's name too. A failure is kept for `tend`. */
  async #sync(): Promise<void> {
    const { file, place, row } = this.draft;
    const first = this.#syncedAtMs === -Infinity;
    this.#syncedAtMs = performance.now();
    try {
      await Promise.all([place.sync(() => file.syncData()), first && place.syncName(row.file)]);
    } catch (error) {
      this.#syncFailure = error;
    }
    this.#syncing = undefined;
  }
}
