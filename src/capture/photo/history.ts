import { FrameQueue, Inlet, Pipeline } from "../../native/mod.ts";
import { headOf, type NalCodec } from "../../pipeline/bitstream/nal.ts";
import type { Feed } from "../../pipeline/feed.ts";
import { isDependent } from "../../pipeline/frames.ts";
import { retire } from "../../pipeline/lifetime.ts";
import { type CodedFrame, Lineage } from "./lineage.ts";

const COLLECT_MS = 200;
const FRAMES_QUEUED = 120;

/**
 * Copies of an H.264 or H.265 source's frames since a keyframe, from which a recent one can be decoded on demand. These
 * are the only copies that are made, so it shows them to their feed too.
 */
export class History implements AsyncDisposable {
  readonly inlet: Inlet;
  caps = "";
  readonly #queue: FrameQueue;
  #source: { feed: Feed; codec: NalCodec; lineage: Lineage } | undefined;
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
    return this.#source?.lineage.frames ?? [];
  }

  /** Forgets all, and tells it whose frames will come. */
  reset(feed: Feed | undefined): void {
    this.#source = undefined;
    this.#collect();
    clearInterval(this.#timer);
    if (!feed?.mode || !isDependent(feed.mode)) return;
    const codec = feed.mode.encoding as NalCodec;
    this.#source = { feed, codec, lineage: new Lineage(codec) };
    this.#timer = setInterval(() => this.#collect(), COLLECT_MS);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.reset(undefined);
    this.inlet[Symbol.dispose]();
    this.#queue[Symbol.dispose]();
    await retire(this.pipeline);
  }

  #collect(): void {
    for (let count = 0; count < 2 * FRAMES_QUEUED; count++) {
      using frame = this.#queue.take();
      if (!frame) break;
      if (!this.#source) continue;
      const { feed, codec, lineage } = this.#source;
      const { keyframe, followsLoss, timeNs = lineage.frames.at(-1)?.timeNs ?? 0n } = frame;
      const data = frame.copyBytes();
      const head = headOf(data, codec);
      if (keyframe) this.caps = frame.caps;
      feed.see(head, { keyframe, timeNs });
      // Keyframes get their parameter sets only once the first has been seen without them.
      const entry = keyframe && head?.sets.size ? head.entry : undefined;
      lineage.add({ data, timeNs, entry }, followsLoss);
    }
    this.#source?.lineage.trim();
  }
}
