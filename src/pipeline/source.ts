import { messageOf } from "../base/errors.ts";
import { pause } from "../base/time.ts";
import { MEDIA_TYPES, monotonicNs, Outlet, type Pipeline } from "../native/mod.ts";
import {
  describeVideo,
  type DistantVideo,
  ORDINARY_VIDEO,
  PACE_NAME,
  parseIfLinked,
  playVideo,
  refuseDescription,
} from "./device-video.ts";
import { describeEnding, Ending, TAIL } from "./ending.ts";
import type { Feed } from "./feed.ts";
import { failureText } from "./lifetime.ts";
import { SourceFeed } from "./source-feed.ts";
import type { Video } from "../plugin/video.ts";

/** Offered only to a description that gives nothing else, since many sources would prefer it and gain nothing by it. */
const VIDEO_IN_DEVICE_MEMORY = `${MEDIA_TYPES.raw}(ANY)`;

/** When frames from another process stop, that process tells why within this time. */
const DISTANT_CAUSE_MS = 1000;
const JUMP_NS = 1_000_000_000n;
/** More than any clock can jump back by, and less than would overflow. */
const CENTURY_NS = 100n * 365n * 86_400n * 1_000_000_000n;

/** What a source tells its owner, and asks of it. */
export interface SourceHooks {
  /** Called before the first frame, and before each one in a new format. Also called for a new rate. */
  onFormat(): void;
  /** Asks the device itself for a keyframe. */
  requestKeyframe(): Promise<unknown>;
}

/** A device's video, running. Its frames carry the monotonic time at which they were captured. */
export class Source {
  readonly pipeline: Pipeline;
  readonly feed: Feed;
  /** Settles with the error that GStreamer reported, or with undefined at the end of the stream. */
  readonly ended: Promise<Error | undefined>;
  readonly #video: Video | DistantVideo;
  readonly #ending: Ending;
  readonly #failure = new AbortController();
  readonly #owned = new DisposableStack();
  #offsetNs = 0n;
  #lastCheck: { atNs: bigint; frameNs: bigint; lagNs: bigint; timeless?: boolean } | undefined;

  private constructor(pipeline: Pipeline, video: Video | DistantVideo, hooks: SourceHooks) {
    this.pipeline = pipeline;
    this.#video = video;
    const distant = "distant" in video ? video.distant : undefined;
    const tail = this.#owned.use(pipeline.padOf(TAIL, "sink"));
    this.#ending = this.#owned.use(
      new Ending(pipeline, {
        onCaps: () => distant?.arrived(),
        requestKeyframe: () => this.feed.requestKeyframe(),
        onFailure: (error) => this.#fail(messageOf(error)),
      }),
    );
    this.feed = this.#owned.use(
      new SourceFeed(
        new Outlet(pipeline),
        this.#ending,
        () => this.feed.mode!.width > 0 ? hooks.onFormat() : this.#fail("the video does not tell its size; parse it"),
        // Asked from upstream of the time offset, which would spoil the request.
        () => Promise.all([(distant ?? tail).requestKeyframe(), hooks.requestKeyframe()]),
      ),
    );
    const endedHere = pipeline.ended;
    this.ended = distant
      ? Promise.race([distant.ended, endedHere.then(() => pause(DISTANT_CAUSE_MS, this.failed)).then(() => endedHere)])
      : endedHere;
    this.ended.then((error) => this.#fail(error ? failureText(error) : "the video came to its end"));
  }

  /** Builds the pipeline, which opens nothing yet. */
  static async create(video: Video | DistantVideo, hooks: SourceHooks): Promise<Source> {
    const head = describeVideo(video);
    const ordinary = await parseIfLinked(`${head} ! ${describeEnding(ORDINARY_VIDEO)}`);
    if (ordinary) return new Source(ordinary, video, hooks);
    const inDevice = await parseIfLinked(`${head} ! ${describeEnding(VIDEO_IN_DEVICE_MEMORY)}`);
    if (inDevice) {
      const source = new Source(inDevice, video, hooks);
      source.#owned.use(inDevice.padOf(TAIL, "sink")).acceptPadding();
      return source;
    }
    return await refuseDescription(head);
  }

  /** Aborts, with an error as its reason, when the video fails or ends. */
  get failed(): AbortSignal {
    return this.#failure.signal;
  }

  start(): Promise<void> {
    return playVideo(this.pipeline, this.#video, {
      signal: this.failed,
      onBase: (baseNs) => this.#shift(baseNs),
      onFailure: (error) => this.#fail(messageOf(error)),
    });
  }

  /**
   * Notices a jump in the frames' times since the last call. Gives the time on the monotonic clock up to which they were
   * sound, if there was one.
   */
  findTimeJump(): bigint | undefined {
    const atNs = monotonicNs();
    const [frameNs, last] = [this.#lastFrameNs(), this.#lastCheck];
    if (frameNs === undefined) {
      // A jump back to before the computer's start leaves frames without a time. So may a parser, for a single frame.
      if (last?.timeless) return last.atNs;
      if (last) last.timeless = true;
      return undefined;
    }
    if (frameNs === last?.frameNs) {
      last.atNs = atNs;
      return undefined;
    }
    const lagNs = atNs - frameNs;
    this.#lastCheck = { atNs, frameNs, lagNs };
    if (!last) return undefined;
    // The frame may have come at any moment since the last call, and a source that was held up may catch up.
    const fellBehind = lagNs - last.lagNs > JUMP_NS + atNs - last.atNs;
    const ranAhead = last.lagNs - lagNs > JUMP_NS && lagNs < -JUMP_NS / 2n;
    return fellBehind || ranAhead ? last.atNs : undefined;
  }

  /** Takes a jump out of the frames to come. `flush` waits until those in flight are gone. */
  async mendTimeJump(flush: () => Promise<void>): Promise<void> {
    this.#lastCheck = undefined;
    if (this.#lastFrameNs() === undefined) {
      this.#shift(CENTURY_NS);
      await flush();
    }
    const frameNs = this.#lastFrameNs();
    if (frameNs === undefined) {
      // No shift helps, because the source gives its frames no time at all.
      this.#shift(-CENTURY_NS);
      await this.#ending.stampArrivals();
    } else {
      this.#shift(monotonicNs() - frameNs);
    }
    await flush();
  }

  /** Settles once the device is free. One that is stuck may take for ever. */
  async stop(): Promise<void> {
    this.#fail("the video was stopped");
    this.#owned.dispose();
    await Promise.all([this.pipeline[Symbol.asyncDispose](), "distant" in this.#video && this.#video.distant.stop()]);
  }

  #lastFrameNs(): bigint | undefined {
    using frame = this.feed.outlet.lastFrame();
    return frame?.timeNs;
  }

  #shift(byNs: bigint): void {
    using exit = this.pipeline.padOf(PACE_NAME, "src");
    exit.setOffset(this.#offsetNs += byNs);
  }

  #fail(problem: string): void {
    this.#failure.abort(new Error(problem));
  }
}
