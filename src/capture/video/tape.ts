import { pause, untilAborted } from "../../base/time.ts";
import type { ProfileSettings } from "../../model/stream.ts";
import { Inlet, type Mode, Outlet, Pipeline } from "../../native/mod.ts";
import type { Branch, Fanout } from "../../pipeline/fanout.ts";
import type { Feed } from "../../pipeline/feed.ts";
import { retire } from "../../pipeline/lifetime.ts";
import { ASSUMED_FPS, DEFAULT_KEYFRAME_INTERVAL_S } from "../../pipeline/profile.ts";

/** How long a disk may stall before frames are lost. */
const BUFFER_S = 10;

/**
 * One unbroken run of encoded video on its way to files. It has a thread of its own, so a change of file can wait for
 * JavaScript without holding up the encoder. Until it rolls, it keeps the recent past.
 */
export class Tape {
  readonly outlet: Outlet;
  readonly mode: Mode;
  /** The frames that a queue needs, to take the pre-roll at once and then bridge a stall. */
  readonly capacity: number;
  /** Set if it ended because time jumped. */
  soundUntilNs: bigint | undefined;
  #endNs: bigint | undefined;
  readonly #inlet: Inlet;
  readonly #end = new AbortController();

  constructor(private readonly pipeline: Pipeline, private readonly feed: Feed, keptS: number) {
    this.outlet = new Outlet(pipeline);
    this.#inlet = new Inlet(pipeline);
    this.mode = feed.mode!;
    const fps = this.mode.fps ?? ASSUMED_FPS;
    this.capacity = Math.ceil((keptS + BUFFER_S) * fps);
    this.#inlet.setCapacity(keptS ? keptS * fps : this.capacity);
    this.#inlet.connect(feed.outlet, { ring: true });
    feed.requestKeyframe();
  }

  /** Aborts when its frames stop. */
  get ended(): AbortSignal {
    return this.#end.signal;
  }

  /** The time at which the last frame that has left it ends. */
  get positionNs(): bigint | undefined {
    if (this.ended.aborted) return this.#endNs;
    using frame = this.outlet.lastFrame();
    return frame?.timeNs && frame.timeNs + BigInt(Math.round(1e9 / (this.mode.fps ?? ASSUMED_FPS)));
  }

  get lacksDecodingTimes(): boolean {
    if (this.ended.aborted) return false;
    using frame = this.feed.outlet.lastFrame();
    return frame?.hasDecodingTime === false;
  }

  async roll(): Promise<void> {
    this.#inlet.setCapacity(this.capacity);
    await this.pipeline.setState("playing");
  }

  /** Settles when no frame waits in it any more, or after a second. */
  async drained(): Promise<void> {
    const deadlineMs = performance.now() + 1000;
    while (!this.ended.aborted && this.#inlet.queuedFrames > 0 && performance.now() < deadlineMs) await pause(2);
  }

  requestKeyframe(): void {
    if (!this.ended.aborted) this.feed.requestKeyframe();
  }

  end(): void {
    if (this.ended.aborted) return;
    this.#endNs = this.positionNs;
    this.soundUntilNs = this.feed.soundUntilNs;
    this.#inlet[Symbol.dispose]();
    this.#end.abort();
    this.outlet[Symbol.dispose]();
    retire(this.pipeline);
  }
}

/** Keeps a profile's encoder running, and has a tape ready whenever there is video. */
export class TapeSupply implements Disposable {
  readonly #branch: Branch;
  readonly #keptS: number;
  #feed: Feed | undefined;
  #tape: Tape | undefined;
  #next = Promise.withResolvers<Tape>();
  /** Made ahead, so that a new feed's first keyframe is on the tape. The next may be seconds away. */
  #spare: Pipeline | undefined;
  #preparing = false;
  #disposed = false;

  constructor(fanout: Fanout, readonly profile: ProfileSettings, preRollS: number) {
    // A file must start at a keyframe, which may lie a whole interval before the pre-roll.
    const keyframeIntervalS = profile.keyframe_interval_s ?? DEFAULT_KEYFRAME_INTERVAL_S;
    this.#keptS = preRollS ? preRollS + keyframeIntervalS : 0;
    this.#branch = fanout.attach({ want: profile, onFeed: (feed) => this.#load(feed) });
    this.#supply();
  }

  /** The present tape, or the next one. */
  tape(signal: AbortSignal): Promise<Tape> {
    return untilAborted(this.#next.promise, signal);
  }

  /** Ends the present tape, and begins another. */
  renew(): void {
    this.#load(this.#feed);
  }

  [Symbol.dispose](): void {
    this.#disposed = true;
    this.#load(undefined);
    this.#branch[Symbol.dispose]();
    if (this.#spare) retire(this.#spare);
    this.#spare = undefined;
  }

  #load(feed: Feed | undefined): void {
    this.#feed = feed;
    if (this.#tape) this.#next = Promise.withResolvers();
    this.#tape?.end();
    this.#tape = undefined;
    // A failure must not count as unhandled if nobody waits for the tape yet.
    this.#next.promise.catch(() => {});
    this.#supply();
  }

  /** Begins a tape if there is a feed that has none, and makes the pipeline for the next. */
  #supply(): void {
    if (this.#feed && !this.#tape && this.#spare) {
      this.#tape = new Tape(this.#spare, this.#feed, this.#keptS);
      this.#spare = undefined;
      this.#next.resolve(this.#tape);
    }
    if (this.#spare || this.#preparing || this.#disposed) return;
    this.#preparing = true;
    this.#prepare().catch((error) => this.#next.reject(error));
  }

  async #prepare(): Promise<void> {
    let pipeline: Pipeline;
    try {
      pipeline = await Pipeline.parse(`${Inlet.describe(1)} ! ${Outlet.DESCRIPTION}`);
      pipeline.anchor(0n);
      await pipeline.setState("paused");
    } finally {
      this.#preparing = false;
    }
    if (this.#disposed) {
      await retire(pipeline);
      return;
    }
    this.#spare = pipeline;
    this.#supply();
  }
}
