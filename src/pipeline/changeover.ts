import type { Feed } from "./feed.ts";
import type { Path } from "./plan.ts";

/**
 * Takes consumers from a camera's own H.264 or H.265 to the server's, and back, without a gap. Either can begin only at
 * the camera's next keyframe, which may be seconds away. Until then a consumer stays with the kind that it has.
 */
export class Changeover<Taker> {
  /** Those that are still to change over, by what they have. */
  readonly #waiting = new Map<Taker, "passed" | "encoded">();
  #cue: Disposable | undefined;

  /** `onDue` is called just before the keyframe at which consumers are to return to the camera's own video. */
  constructor(private readonly onDue: () => void) {}

  /** Call it for each consumer that gets video, before the picture changes. */
  expect(taker: Taker, isPassedThrough: boolean): void {
    this.#waiting.set(taker, isPassedThrough ? "passed" : "encoded");
  }

  /** Whether it stays on the camera's own video, since the feed of its path gives nothing yet. */
  staysPassed(taker: Taker, feed: Feed | undefined): boolean {
    if (this.#waiting.get(taker) !== "passed") return false;
    if (feed?.mode) this.#waiting.delete(taker);
    return !feed?.mode;
  }

  /** Whether it must go on with encoded video, although its path is the camera's own. */
  staysEncoded(taker: Taker, path: Path): boolean {
    if (this.#waiting.get(taker) !== "encoded") return false;
    if (path.steps.length > 0) this.#waiting.delete(taker);
    return path.steps.length === 0;
  }

  /** Watches the source for its next keyframe, for as long as anyone waits for that. */
  watch(source: Feed | undefined): void {
    const returning = () => [...this.#waiting.keys()].filter((taker) => this.#waiting.get(taker) === "encoded");
    if (!source) this.#waiting.clear();
    if (!source || returning().length === 0) {
      this.#cue?.[Symbol.dispose]();
      this.#cue = undefined;
    } else if (!this.#cue) {
      this.#cue = source.outlet.beforeKeyframe(() => {
        this.#cue = undefined;
        for (const taker of returning()) this.forget(taker);
        this.onDue();
      });
      source.requestKeyframe();
    }
  }

  /** Lets a consumer change at once, or go. */
  forget(taker: Taker): void {
    this.#waiting.delete(taker);
  }
}
