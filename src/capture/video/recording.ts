import { Refusal } from "../../base/errors.ts";
import { pause } from "../../base/time.ts";
import type { Recording as Status } from "../../model/capture.ts";
import type { MediaItem } from "../../model/media.ts";
import { monotonicNs, type NativeError } from "../../native/mod.ts";
import { failureText } from "../../pipeline/lifetime.ts";
import type { Tape, TapeSupply } from "./tape.ts";
import { type FileSetup, VideoFile } from "./video-file.ts";

const TICK_MS = 200;
/** A split waits for a keyframe, so it is asked for this much video before the limit. */
const SPLIT_LEAD_S = 3;
/** So many files in a row that fail at once end the recording. */
const MAX_FAILURES = 3;
/** A file that has lasted this many seconds did not fail at once. */
const PROVEN_S = 5;
const SLOW_DISK = "the disk was too slow, and some frames were lost";

/** Where a recording gets its video, at what length or size it begins a new file, and whom it tells of changes. */
export interface RecordingPlan extends FileSetup {
  supply: TapeSupply;
  splitS: number;
  splitBytes: number;
  onChange(status: Status): void;
}

/** A file that is ready to begin. Disposing `cue` keeps it from beginning at the next keyframe. */
interface NextFile {
  file: VideoFile;
  cue?: Disposable;
}

/** One recording, from its start to its stop. It goes on in a new file after a split, an unplug or a jump in time. */
export class Recording {
  /** Settles when the first frame is on its way to a file, or rejects with why none will be. */
  readonly begun: Promise<void>;
  readonly finished: Promise<void>;
  readonly #plan: RecordingPlan;
  readonly #stop = new AbortController();
  readonly #begin = Promise.withResolvers<void>();
  readonly #startNs = monotonicNs();
  #closing: Promise<unknown> = Promise.resolve();
  #endNs: bigint | undefined;
  #state: Status["state"] = "waiting";
  #reason: string | null = null;
  #tape: Tape | undefined;
  #file: VideoFile | undefined;
  #lastItem: MediaItem | undefined;
  #files = 0;
  #failures = 0;

  constructor(plan: RecordingPlan) {
    this.#plan = plan;
    this.begun = this.#begin.promise;
    this.finished = this.#run();
  }

  get status(): Status {
    return {
      state: this.#state,
      reason: this.#reason,
      started_at: new Date(this.#plan.telemetry.utcMsAt(this.#startNs)).toISOString(),
      elapsed_s: Math.round(Number((this.#endNs ?? monotonicNs()) - this.#startNs) / 1e6) / 1000,
      files: this.#files,
      media: this.#file?.item ?? this.#lastItem ?? null,
    };
  }

  /** Settles when every file is closed and on the disk. */
  async stop(): Promise<void> {
    // Just after the start, the pre-roll is still on its way to the file.
    if (this.#file) await this.#tape?.drained();
    this.#stop.abort();
    await this.finished;
  }

  async #run(): Promise<void> {
    const { supply, log } = this.#plan;
    const { signal } = this.#stop;
    let refusal: Refusal | undefined;
    try {
      while (!signal.aborted) {
        await this.#record(await supply.tape(signal));
        if (!signal.aborted) this.#report("waiting", "the video broke off");
      }
    } catch (cause) {
      if (cause instanceof Refusal) refusal = cause;
      else if (!signal.aborted) {
        refusal = new Refusal("conflict", `the recording failed: ${failureText(cause)}`, { cause });
      }
    }
    this.#endNs = monotonicNs();
    await this.#closing;
    if (refusal) log.error(`recording stopped: ${refusal.message}`);
    this.#begin.reject(refusal ?? new Refusal("unavailable", "the recording was stopped before its first keyframe"));
    this.#report("stopped", refusal?.message ?? (this.#reason === SLOW_DISK ? SLOW_DISK : null));
  }

  /** Writes one tape, to as many files as it takes. */
  async #record(tape: Tape): Promise<void> {
    this.#tape = tape;
    const over = new AbortController();
    const end = () => {
      // The file ends at once: any further frames of the tape have wrong times, or come after the stop.
      this.#file?.end();
      over.abort();
    };
    using watching = new DisposableStack();
    for (const signal of [this.#stop.signal, tape.ended]) {
      signal.addEventListener("abort", end);
      watching.defer(() => signal.removeEventListener("abort", end));
      if (signal.aborted) end();
    }
    let upcoming: NextFile | undefined;
    const prepare = async () => {
      const next: NextFile = { file: await VideoFile.prepare(this.#plan, tape) };
      upcoming = next;
      if (over.signal.aborted) return;
      next.cue = tape.outlet.beforeKeyframe((timeNs = monotonicNs()) => {
        if (over.signal.aborted) return;
        upcoming = undefined;
        this.#close(timeNs, tape.overlapMs > 0 ? pause(tape.overlapMs, over.signal) : undefined);
        this.#open(next.file, timeNs);
      });
    };
    try {
      await prepare();
      if (!over.signal.aborted) tape.roll();
      while (true) {
        await pause(this.#napMs(), over.signal);
        if (over.signal.aborted) break;
        const file = this.#file;
        if (!file) {
          // A pre-roll holds no keyframe if the camera's own are further apart than it is long.
          tape.requestKeyframe();
          continue;
        }
        if (file.failure) return await this.#onFailure(file, file.failure);
        try {
          if ((await file.tend()).dropping) this.#report("recording", SLOW_DISK);
        } catch (error) {
          return await this.#onDiskFailure(file, error);
        }
        if (upcoming || file !== this.#file || !(this.#isFull(file) || file.displaced)) continue;
        await prepare();
        tape.requestKeyframe();
      }
    } finally {
      over.abort();
      upcoming?.cue?.[Symbol.dispose]();
      this.#close();
      this.#closing = Promise.all([this.#closing, upcoming?.file.finish()]);
    }
  }

  #napMs(): number {
    const leftMs = 1000 * (this.#plan.splitS - (this.#file?.seconds ?? 0));
    return leftMs > 0 ? Math.min(TICK_MS, leftMs) : TICK_MS;
  }

  #isFull({ seconds, bytes }: VideoFile): boolean {
    const { splitS, splitBytes } = this.#plan;
    return seconds >= splitS - 0.05 || bytes + Math.min(splitBytes / 2, SPLIT_LEAD_S * bytes / seconds) >= splitBytes;
  }

  #open(file: VideoFile, timeNs: bigint): void {
    file.begin(timeNs);
    this.#file = file;
    this.#files++;
    this.#plan.log.info(`recording to ${file.item.file}`);
    this.#report("recording", this.#reason === SLOW_DISK ? SLOW_DISK : null, true);
    this.#begin.resolve();
  }

  /** The file takes further frames until `overlap` settles. */
  #close(timeNs?: bigint, overlap?: Promise<void>): void {
    const file = this.#file;
    if (!file) return;
    this.#file = undefined;
    if (!overlap) file.end(timeNs);
    if (file.seconds > PROVEN_S) this.#failures = 0;
    const finishing = overlap ? overlap.then(() => file.finish()) : file.finish();
    this.#closing = this.#closing.then(() => finishing).then((item) => {
      this.#lastItem = item ?? this.#lastItem;
      if (!item) this.#files--;
    });
  }

  /**
   * Goes on in a new file, which cures a muxer that gave up on a change of format. It throws if too many files have
   * failed.
   */
  async #onFailure(file: VideoFile, failure: NativeError): Promise<void> {
    const { supply, log } = this.#plan;
    const error = new Error(failureText(failure), { cause: failure });
    if (isDiskFailure(failure)) return await this.#onDiskFailure(file, error);
    if (file.seconds < PROVEN_S) {
      this.#failures++;
      if (this.#failures >= MAX_FAILURES) throw error;
    }
    log.warn(`going on in a new file: ${error.message}`);
    supply.renew();
  }

  /** Goes on in a new file if there is another place for it, as when a stick has been pulled. Otherwise it throws. */
  async #onDiskFailure(file: VideoFile, error: unknown): Promise<void> {
    await file.leaveDisk(error);
    this.#plan.supply.renew();
  }

  #report(state: Status["state"], reason: string | null, always = false): void {
    if (state === this.#state && reason === this.#reason && !always) return;
    if (reason === SLOW_DISK && this.#reason !== SLOW_DISK) this.#plan.log.warn(reason);
    this.#state = state;
    this.#reason = reason;
    this.#plan.onChange(this.status);
  }
}

function isDiskFailure({ kind, errno, sourceType }: NativeError): boolean {
  if (kind === "resource/no-space-left" || errno === "ENOSPC") return true;
  return kind === "resource/write" && (sourceType === "GstFileSink" || sourceType === "GstMultiFileSink");
}
