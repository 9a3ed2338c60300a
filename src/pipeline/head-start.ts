import type { Feed } from "./feed.ts";

/** A stage that takes longer to start misses frames instead, since all of the camera's viewers wait meanwhile. */
const LIMIT_MS = 400;

/** Keeps the first frame in a new format at the source until the stages for it run. It may be the only keyframe for long. */
export class HeadStart {
  #hold: Disposable | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;

  begin({ outlet }: Feed): void {
    if (this.#hold) return;
    this.#hold = outlet.pad.holdFrames();
    this.#timer = setTimeout(() => this.end(), LIMIT_MS);
  }

  end(): void {
    clearTimeout(this.#timer);
    this.#hold?.[Symbol.dispose]();
    this.#hold = undefined;
  }
}
