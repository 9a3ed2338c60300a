// Which frames of H.264 or H.265 decode to a whole picture, and from which keyframe.
import { countSlices, type Entry, type NalCodec } from "../../pipeline/bitstream/nal.ts";
import { HEALING_MS } from "../../pipeline/source-feed.ts";

/** How far back a photo may be asked for. */
const REACH_NS = 1_000_000_000n;
const MAX_BYTES = 32e6;

/** A copy of one frame, with the time of its capture. */
export interface CodedFrame {
  data: Uint8Array;
  timeNs: bigint;
  /** Undefined unless it is a keyframe. */
  entry: Entry | undefined;
  /** How many frames before it a decoder must start, for a whole picture. Undefined if no start gives one. */
  depth?: number;
}

/** A keyframe, with its number among all frames. */
interface Start {
  frame: CodedFrame;
  number: number;
}

/** Keeps a stream's recent frames, and those that they need. */
export class Lineage {
  /** In the order of decoding. The first is a keyframe. */
  readonly frames: CodedFrame[] = [];
  #count = 0;
  /** Since the last loss: the last two keyframes that are whole at once, and the gradual ones after those. */
  #whole: Start[] = [];
  #gradual: Start[] = [];

  constructor(private readonly codec: NalCodec) {}

  add(frame: CodedFrame, followsLoss: boolean): void {
    const { frames } = this;
    if (frames.length === 0 && !frame.entry) return;
    const isPartial = followsLoss && frame.entry && this.#lacksSlices(frame);
    if (followsLoss && frames.length > 0) {
      // What is missing may be the end of the frame before.
      frames.at(-1)!.depth = undefined;
      this.#forgetStarts();
    }
    const number = this.#count++;
    if (frame.entry === "gradual") this.#gradual.push({ frame, number });
    else if (frame.entry && !isPartial) {
      this.#whole = [...this.#whole.slice(-1), { frame, number }];
      this.#gradual = [];
    }
    const start = this.#startFor(frame);
    frames.push({ ...frame, depth: start && number - start.number });
  }

  /** Drops the frames that no photo can need any more. */
  trim(): void {
    const { frames } = this;
    const horizonNs = (frames.at(-1)?.timeNs ?? 0n) - REACH_NS;
    const firstNumber = this.#count - frames.length;
    let needed = frames.findLastIndex(({ entry, timeNs }) => entry && timeNs <= horizonNs);
    for (const [index, { timeNs, depth = 0 }] of frames.entries()) {
      if (timeNs > horizonNs) needed = Math.min(needed, index - depth);
    }
    needed = Math.min(needed, (this.#gradual[0]?.number ?? Infinity) - firstNumber);
    frames.splice(0, Math.max(0, needed));
    this.#whole = this.#whole.filter(({ number }) => number >= firstNumber + needed);
    if (frames.reduce((sum, { data }) => sum + data.length, 0) <= MAX_BYTES) return;
    frames.length = 0;
    this.#forgetStarts();
  }

  #startFor({ timeNs }: CodedFrame): Start | undefined {
    // A refresh that takes longer than the time for healing is over by the next keyframe.
    const healed = this.#gradual.slice(0, -1).findLastIndex(({ frame }) => timeNs - frame.timeNs >= HEALING_MS * 1e6);
    if (healed >= 0) {
      this.#gradual.splice(0, healed);
      this.#whole = [];
      return this.#gradual[0];
    }
    // A frame that is shown before an open keyframe needs frames from before it.
    return this.#whole.findLast(({ frame }) => frame.entry === "closed" || frame.timeNs <= timeNs);
  }

  #lacksSlices({ data }: CodedFrame): boolean {
    const before = this.frames.findLast(({ entry }) => entry);
    return before !== undefined && countSlices(data, this.codec) < countSlices(before.data, this.codec);
  }

  #forgetStarts(): void {
    this.#whole = [];
    this.#gradual = [];
  }
}
