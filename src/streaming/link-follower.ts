import type { Mode } from "../native/mod.ts";
import type { Feed } from "../pipeline/feed.ts";
import { ASSUMED_FPS, passesThrough, resolveProfile, type Wish } from "../pipeline/profile.ts";
import { Adaptation, type Reduction } from "./adaptation.ts";
import type { LinkGauge } from "./link-gauge.ts";

const TICK_MS = 100;
/** Some encoders start anew for each change, so small and frequent ones are left out. */
const CHANGE = { leastFactor: 1.07, spacingMs: 250 };
/** Adapting pauses while an encoder starts, but for no longer than this, in case it never does. */
const START_PATIENCE_MS = 5000;
const LEAST_KBPS = 32;
const FULL: Reduction = { share: 1, fpsDivisor: 1 };

/** A receiver whose link can be measured. */
export interface Followed {
  gauge: LinkGauge;
  /** What it takes at full quality. */
  wish: Wish;
  feed: Feed | undefined;
}

/** What a follower needs of its stream. */
export interface FollowerHost {
  receivers(): Followed[];
  source(): Feed | undefined;
  /** The picture's format, from which the receivers' profiles are made. */
  mode(): Mode | undefined;
  onChange(): void;
}

/** Lowers and restores one camera's stream as the links to its receivers allow, until it is disposed. */
export class LinkFollower implements Disposable {
  reduction: Reduction = FULL;
  readonly #adaptation = new Adaptation();
  readonly #timer = setInterval(() => this.#tick(), TICK_MS);
  #changedAtMs = -Infinity;
  #waitingSinceMs: number | undefined;
  /** The bitrate of the camera's own video when it was last passed through. A lowered stream is a share of this. */
  #sourceKbps = 0;

  constructor(private readonly host: FollowerHost, private readonly nowMs = () => performance.now()) {}

  /** What a receiver gets for now, in place of its wish. */
  lower(wish: Wish, source: Mode | undefined): Wish {
    const { share, fpsDivisor } = this.reduction;
    if (share === 1 || !source) return wish;
    const { codec, fps, bitrateKbps } = resolveProfile(wish, source);
    // Every JPEG is as large as the last, so only their number can fall.
    if (codec === "mjpeg") return { ...wish, fps: Math.max(1, Math.round(fps * share)) };
    const fullKbps = passesThrough(wish, source) && this.#sourceKbps ? this.#sourceKbps : bitrateKbps;
    const bitrate_kbps = Math.max(LEAST_KBPS, Math.round(fullKbps * share));
    return { ...wish, anew: true, bitrate_kbps, fps: Math.max(Math.min(1, fps), fps / fpsDivisor) };
  }

  hearRadio(freePercent: number): void {
    this.#adaptation.hearRadio(this.nowMs(), freePercent);
  }

  [Symbol.dispose](): void {
    clearInterval(this.#timer);
    for (const { gauge } of this.host.receivers()) gauge.rest();
  }

  #tick(): void {
    const nowMs = this.nowMs();
    const source = this.host.source();
    const receivers = this.host.receivers();
    const mode = this.host.mode();
    const fed = receivers.filter(({ feed }) => feed);
    if (mode && fed.length < receivers.length) this.#waitingSinceMs ??= nowMs;
    else this.#waitingSinceMs = undefined;
    const encoderIsStarting = this.#waitingSinceMs !== undefined && nowMs - this.#waitingSinceMs < START_PATIENCE_MS;
    if (!source || !mode || encoderIsStarting) return;
    if (this.reduction.share === 1) this.#sourceKbps = source.measured.bitrate_kbps;
    const verdicts = fed.map(({ gauge, wish, feed }) => ({
      ...gauge.judge(feed!.mode?.fps ?? ASSUMED_FPS),
      fullKbps: this.#fullKbps(wish, mode, feed!),
    }));
    const next = this.#adaptation.step(nowMs, verdicts.filter(({ fullKbps }) => fullKbps > 0));
    const factor = next.share / this.reduction.share;
    const marked = Math.max(factor, 1 / factor) >= CHANGE.leastFactor || next.share === 1 && factor !== 1;
    if (!marked || nowMs - this.#changedAtMs < CHANGE.spacingMs) return;
    this.#changedAtMs = nowMs;
    this.reduction = next;
    this.host.onChange();
  }

  #fullKbps(wish: Wish, source: Mode, { measured }: Feed): number {
    if (passesThrough(wish, source)) return this.#sourceKbps;
    const { bitrateKbps, fps } = resolveProfile(wish, source);
    return bitrateKbps || measured.bitrate_kbps * fps / measured.fps;
  }
}
