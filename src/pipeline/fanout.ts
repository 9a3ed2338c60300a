import type { Log } from "../base/log.ts";
import type { Inlet, Mode } from "../native/mod.ts";
import type { EncoderChoice } from "./encoder-choice.ts";
import type { Feed } from "./feed.ts";
import { passesThrough, type Profile, profileKey, resolveProfile, type Wish } from "./profile.ts";
import { Stage } from "./stage.ts";
import { Totals } from "./totals.ts";

const STAGE_RETRY_MS = 500;
/** A stage has stalled when it has been silent for this long, and has been offered this many frames meanwhile. */
const STALL = { ms: 4000, frames: 10 };
const DECODER = "decoder";

/** What a branch takes: the source's own frames, raw ones at its size, or a profile. */
export type Want = "source" | "raw" | Wish;

/** A consumer of a camera's video. */
export interface Consumer {
  want: Want;
  /** Without one the consumer only keeps its feed running. */
  inlet?: Inlet;
  /** Called before frames from another feed arrive, and with undefined when they stop. */
  onFeed?(feed: Feed | undefined): void;
}

/** A consumer's place in the fan-out. Dispose it before its inlet. */
export interface Branch extends Disposable {
  readonly feed: Feed | undefined;
}

/**
 * Gives each consumer of one camera what it wants. It runs the stages that are needed and no others, shares them, and
 * connects everything again when the source, a stage or a want changes.
 */
export class Fanout implements AsyncDisposable {
  readonly totals: Totals = new Totals();
  readonly #encoders: EncoderChoice;
  readonly #log: Log;
  readonly #consumers = new Set<Consumer>();
  readonly #stages = new Map<string, Stage>();
  readonly #links = new Map<Consumer | Stage, Feed>();
  readonly #offered = new WeakMap<Stage, number>();
  readonly #stopping = new Set<Promise<void>>();
  #source: Feed | undefined;
  #mode: Mode | undefined;
  #lastProblem = "";
  #reconciling = false;
  #outdated = false;

  constructor(encoders: EncoderChoice, log: Log) {
    this.#encoders = encoders;
    this.#log = log;
  }

  /** The source's format, or undefined while there are no frames. */
  get mode(): Mode | undefined {
    return this.#mode;
  }

  /** Call it whenever the source comes, changes its format, or is about to go. */
  setSource(source: Feed | undefined): void {
    if (source === this.#source && JSON.stringify(source?.mode) === JSON.stringify(this.#mode)) return;
    this.#source = this.#mode = undefined;
    this.reconcile();
    this.#source = source;
    this.#mode = source?.mode;
    this.reconcile();
  }

  /** Takes the source away because its time has jumped. */
  breakOff(soundUntilNs: bigint): void {
    const feeds = [...this.#links.values()];
    for (const feed of feeds) feed.soundUntilNs = soundUntilNs;
    this.setSource(undefined);
    for (const feed of feeds) feed.soundUntilNs = undefined;
  }

  /** After changing the consumer's `want`, call {@link Fanout.reconcile}. */
  attach(consumer: Consumer): Branch {
    const links = this.#links;
    this.#consumers.add(consumer);
    this.reconcile();
    return {
      get feed() {
        return links.get(consumer);
      },
      [Symbol.dispose]: () => {
        if (!this.#consumers.delete(consumer)) return;
        consumer.inlet?.disconnect();
        this.#countDrops(consumer);
        links.delete(consumer);
        this.reconcile();
      },
    };
  }

  /** What serves a want now, if anything does. */
  inspect(want: Want): { feed?: Feed; encoder?: string; problem?: string } {
    const key = this.#keyOf(want);
    if (key === undefined) return { feed: this.#source };
    const stage = this.#stages.get(key);
    const problem = (stage?.failure ?? (stage && this.#stages.get(DECODER)?.failure))?.problem;
    return { feed: stage?.feed, encoder: stage?.encoder, problem };
  }

  /** Measures, notices stalls, and lets slow branches back in. Call it a few times a second. */
  tick(): void {
    for (const [key, stage] of this.#stages) {
      if (!stage.failure) this.#watch(stage);
      else if (performance.now() - stage.failure.atMs > STAGE_RETRY_MS) this.#remove(key);
    }
    this.totals.addTraffic("source", this.#source);
    for (const { profile, feed } of this.#stages.values()) if (profile) this.totals.addTraffic("encoded", feed);
    for (const taker of this.#links.keys()) this.#countDrops(taker);
    for (const [{ inlet }, feed] of this.#links) {
      if (!inlet?.overflowed || inlet.queuedFrames > 0) continue;
      inlet.connect(feed.outlet);
      feed.requestKeyframe();
    }
    this.reconcile();
  }

  reconcile(): void {
    // A consumer's listener may attach or detach another.
    this.#outdated = true;
    if (this.#reconciling) return;
    this.#reconciling = true;
    try {
      while (this.#outdated) {
        this.#outdated = false;
        this.#adjustStages();
        for (const stage of this.#stages.values()) this.#link(stage, stage.profile ? "raw" : "source");
        for (const consumer of this.#consumers) this.#link(consumer, consumer.want);
      }
    } finally {
      this.#reconciling = false;
    }
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.setSource(undefined);
    await Promise.all(this.#stopping);
  }

  /** Undefined where the source itself serves. */
  #keyOf(want: Want): string | undefined {
    const profile = this.#profileOf(want);
    if (profile) return profileKey(profile);
    return want === "raw" && this.#mode && this.#mode.encoding !== "raw" ? DECODER : undefined;
  }

  #profileOf(want: Want): Profile | undefined {
    const mode = this.#mode;
    return mode && typeof want === "object" && !passesThrough(want, mode) ? resolveProfile(want, mode) : undefined;
  }

  #adjustStages(): void {
    const needed = new Map<string, Profile | undefined>();
    for (const { want } of this.#consumers) {
      const key = this.#keyOf(want);
      if (key) needed.set(key, this.#profileOf(want));
    }
    if (needed.size > 0 && this.#keyOf("raw")) needed.set(DECODER, undefined);

    for (const [key, stage] of [...this.#stages]) {
      if (needed.has(key)) continue;
      const heir = [...needed].find(([other, profile]) =>
        profile && stage.profile && !this.#stages.has(other) &&
        profileKey({ ...stage.profile, bitrateKbps: profile.bitrateKbps }) === other
      );
      if (heir && stage.retune(heir[1]!.bitrateKbps)) {
        this.#stages.delete(key);
        this.#stages.set(heir[0], stage);
      } else this.#remove(key);
    }
    for (const [key, profile] of needed) {
      if (this.#stages.has(key)) continue;
      const stage: Stage = new Stage(this.#mode!, profile, this.#encoders, () => this.#onStageChange(stage));
      this.#stages.set(key, stage);
    }
  }

  #onStageChange({ failure, feed, encoder, profile }: Stage): void {
    if (failure && failure.problem !== this.#lastProblem) this.#log.warn(`${failure.problem}; retrying`);
    if (!failure && feed?.mode && profile) {
      this.#log.debug(`encoding ${profile.width}x${profile.height} ${profile.codec} with ${encoder}`);
    }
    if (failure) this.#lastProblem = failure.problem;
    this.reconcile();
  }

  #link(taker: Consumer | Stage, want: Want): void {
    const { feed } = this.inspect(want);
    if (taker instanceof Stage && !taker.inlet) return;
    this.#relink(taker, feed?.mode && feed);
  }

  #relink(taker: Consumer | Stage, feed: Feed | undefined): void {
    if (this.#links.get(taker) === feed) return;
    taker.inlet?.disconnect();
    this.#countDrops(taker);
    if (feed) this.#links.set(taker, feed);
    else this.#links.delete(taker);
    if ("onFeed" in taker) taker.onFeed?.(feed);
    if (!feed || !taker.inlet || this.#links.get(taker) !== feed) return;
    taker.inlet.connect(feed.outlet);
    feed.requestKeyframe();
  }

  #countDrops(taker: Consumer | Stage): void {
    this.totals.addDrops(taker instanceof Stage ? "processing" : "delivery", taker.inlet);
  }

  #remove(key: string): void {
    const stage = this.#stages.get(key)!;
    this.#stages.delete(key);
    this.#relink(stage, undefined);
    for (const [taker, feed] of [...this.#links]) if (feed === stage.feed) this.#relink(taker, undefined);
    const stopping = stage.stop().finally(() => this.#stopping.delete(stopping));
    this.#stopping.add(stopping);
  }

  #watch(stage: Stage): void {
    const upstream = this.#links.get(stage);
    stage.feed?.sample();
    if (!stage.feed || !upstream) return;
    if (stage.feed.silentMs === 0 || !this.#offered.has(stage)) this.#offered.set(stage, upstream.frames);
    // A decoder's first picture has to wait for a keyframe, which may be far off.
    const limitMs = stage.profile || stage.feed.mode ? STALL.ms : 15 * STALL.ms;
    if (stage.feed.silentMs > limitMs && upstream.frames - this.#offered.get(stage)! > STALL.frames) {
      stage.fail(`it took frames for ${limitMs / 1000} s and put out none`);
    }
  }
}
