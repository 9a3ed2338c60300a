// An encoder that cannot keep up loses frames at its inlet. A smaller picture at the full rate serves a pilot better.
import type { Log } from "../base/log.ts";
import type { Codec } from "../model/stream.ts";
import type { Mode } from "../native/mod.ts";
import type { Feed } from "./feed.ts";
import { DEFAULT_CODEC, passesThrough, resolveProfile, type Wish } from "./profile.ts";
import type { Stage } from "./stage.ts";

/** An encoder is too slow when it gives less than this share of its frames, at every look for this long. */
const BEHIND = { share: 0.85, ms: 15_000 };
/** The longer sides to which a picture is reduced. */
const SIDES = [2560, 1920, 1280, 960, 640];

/** Reduces the sizes that the user has left open, for the codecs whose encoders cannot keep up with one camera. */
export class Overload {
  readonly #longestSides = new Map<Codec, number>();
  /** Infinity for a stage that has been dealt with. */
  readonly #behindSinceMs = new WeakMap<Stage, number>();

  constructor(private readonly log: Log) {}

  /** The wish at the size that its encoder can hold. It is the same object if nothing is reduced. */
  reduce(wish: Wish, picture: Mode): Wish {
    const side = this.#longestSides.get(wish.codec ?? DEFAULT_CODEC);
    if (!side || !isOpen(wish) || passesThrough(wish, picture)) return wish;
    const { width, height } = resolveProfile(wish, picture);
    if (Math.max(width, height) <= side) return wish;
    return width >= height ? { ...wish, width: side } : { ...wish, height: side };
  }

  /**
   * Looks at an encoder, and reduces sizes if it is too slow. Call it a few times a second.
   *
   * @param wishes Gives those that the encoder serves.
   */
  watch(stage: Stage, upstream: Feed, wishes: () => Wish[]): void {
    const { name, output: { width, height, fps = Infinity } } = stage.step.candidate;
    const [given, due] = [stage.feed?.measured.fps ?? 0, Math.min(fps, upstream.measured.fps)];
    const nowMs = performance.now();
    // One that gives nothing has stalled, which a smaller size would not mend.
    if (given === 0 || given >= BEHIND.share * due) {
      if (this.#behindSinceMs.get(stage) !== Infinity) this.#behindSinceMs.delete(stage);
      return;
    }
    // One with an empty queue leaves frames out by choice, to hold its bitrate.
    if (nowMs - this.#behindSinceMs.getOrInsert(stage, nowMs) < BEHIND.ms || !stage.inlet?.queuedFrames) return;
    this.#behindSinceMs.set(stage, Infinity);

    const finding = `${name} cannot keep up: it encodes ${given} of ${due} frames a second at ${width}x${height}`;
    const longer = Math.max(width, height);
    const smaller = SIDES.filter((side) => side < longer);
    const served = wishes();
    // Reducing only some of them would add a second encoder to the one that is already too slow.
    if (smaller.length === 0 || served.length === 0 || !served.every(isOpen)) {
      this.log.warn(`${finding}; set a smaller size or rate`);
      return;
    }
    const side = smaller.find((side) => (side / longer) ** 2 <= BEHIND.share * given / due) ?? smaller.at(-1)!;
    this.#longestSides.set(served[0]!.codec ?? DEFAULT_CODEC, side);
    this.log.warn(`${finding}; reducing the longer side to ${side}`);
  }

  /** Gives every size another chance. */
  reset(): void {
    this.#longestSides.clear();
  }
}

function isOpen({ width, height }: Wish): boolean {
  return width === undefined && height === undefined;
}
