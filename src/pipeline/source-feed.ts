import type { Mode, Outlet } from "../native/mod.ts";
import type { Entry, FrameHead } from "./bitstream/nal.ts";
import type { Ending } from "./ending.ts";
import { Feed } from "./feed.ts";
import { RateMeter } from "./rate-meter.ts";

/** How long a picture that is refreshed a part at a time is given to become whole. */
export const HEALING_MS = 4000;
/** How long after a keyframe the frames may come that are shown before it. */
const LEADING_MS = 500;

/** A camera's own video. Its mode has the rate at which frames really come, whatever its caps say. */
export class SourceFeed extends Feed {
  #meter = new RateMeter(undefined);
  #entry: Entry = "closed";
  #newestNs = 0n;
  #keyframeNs = 0n;
  #reorders = false;
  #hasLeadingFrames = false;

  /** `onFormat` is also called when only the rate has changed. */
  constructor(
    outlet: Outlet,
    private readonly ending: Pick<Ending, "see" | "stampArrivals">,
    private readonly onFormat: () => void,
    askForKeyframe: () => Promise<unknown>,
  ) {
    super(outlet, onFormat, askForKeyframe);
  }

  override get overlapMs(): number {
    if (this.#entry === "gradual") return HEALING_MS;
    return this.#hasLeadingFrames ? LEADING_MS : 0;
  }

  override see(head: FrameHead | undefined, { keyframe, timeNs }: { keyframe: boolean; timeNs: bigint }): void {
    this.ending.see(head, keyframe);
    if (!head) return;
    if (keyframe) {
      this.#entry = head.entry;
      this.#keyframeNs = timeNs;
    }
    const isJustBefore = (otherNs: bigint) => timeNs < otherNs && otherNs - timeNs < LEADING_MS * 1e6;
    this.#reorders ||= isJustBefore(this.#newestNs);
    this.#hasLeadingFrames ||= isJustBefore(this.#keyframeNs);
    this.#newestNs = timeNs;
  }

  override sample(): void {
    super.sample();
    const { mode } = this;
    if (!mode) return;
    using frame = this.outlet.lastFrame();
    this.#meter.add({ atMs: performance.now(), frames: this.frames, timeNs: frame?.timeNs });
    // B-frames do not arrive in the order in which they are shown.
    if (this.#meter.hasFalseTimes && !this.#reorders) this.ending.stampArrivals();
    if (this.#meter.fps === mode.fps) return;
    this.mode = { ...mode, fps: this.#meter.fps };
    this.onFormat();
  }

  protected override checked(claimed: Mode): Mode {
    if (claimed.fps !== this.#meter.claimed) this.#meter = new RateMeter(claimed.fps);
    return { ...claimed, fps: this.#meter.fps };
  }
}
