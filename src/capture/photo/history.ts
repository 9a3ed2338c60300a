import { FrameQueue, Inlet, Pipeline } from "../../native/mod.ts";
import { retire } from "../../pipeline/lifetime.ts";

const COLLECT_MS = 200;
const FRAMES_QUEUED = 120;
/** How far back a photo may be asked for. */
const REACH_NS = 1_000_000_000n;
const MAX_BYTES = 32e6;

/** A copy of one frame of H.264 or H.265, with the time of its capture. */
export interface CodedFrame {
  data: Uint8Array;
  timeNs: bigint;
  keyframe: boolean;
}

/** Copies of an H.264 or H.265 source's frames since a keyframe, from which a recent one can be decoded on demand. */
export class History implements AsyncDisposable {
  readonly inlet: Inlet;
  caps = "";
  readonly #queue: FrameQueue;
  #frames: CodedFrame[] = [];
  #timer: ReturnType<typeof setInterval> | undefined;

  private constructor(private readonly pipeline: Pipeline) {
    this.inlet = new Inlet(pipeline);
    this.#queue = new FrameQueue(pipeline);
  }

  /** It is made before there is video, so that it can take the very first keyframe. */
  static async create(): Promise<History> {
    const pipeline = await Pipeline.parse(`${Inlet.describe(FRAMES_QUEUED)} ! ${FrameQueue.describe(FRAMES_QUEUED)}`);
    await pipeline.setState("playing");
    return new History(pipeline);
  }

  /** In the order of decoding, up to the newest. */
  get frames(): CodedFrame[] {
    this.#collect();
    return this.#frames;
  }

  /** Forgets all, and tells it whether frames will come. */
  reset(active: boolean): void {
    this.#collect();
    this.#frames = [];
    clearInterval(this.#timer);
    if (active) this.#timer = setInterval(() => this.#collect(), COLLECT_MS);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.reset(false);
    this.inlet[Symbol.dispose]();
    this.#queue[Symbol.dispose]();
    await retire(this.pipeline);
  }

  #collect(): void {
    const frames = this.#frames;
    for (let count = 0; count < 2 * FRAMES_QUEUED; count++) {
      using frame = this.#queue.take();
      if (!frame) break;
      if (frame.keyframe) this.caps = frame.caps;
      else if (frames.length === 0) continue;
      frames.push({
        data: frame.copyBytes(),
        timeNs: frame.timeNs ?? frames.at(-1)?.timeNs ?? 0n,
        keyframe: frame.keyframe,
      });
    }
    const horizonNs = (frames.at(-1)?.timeNs ?? 0n) - REACH_NS;
    frames.splice(0, Math.max(0, frames.findLastIndex(({ keyframe, timeNs }) => keyframe && timeNs <= horizonNs)));
    if (frames.reduce((sum, { data }) => sum + data.length, 0) > MAX_BYTES) frames.length = 0;
  }
}
