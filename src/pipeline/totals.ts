import type { Inlet } from "../native/mod.ts";
import type { Feed } from "./feed.ts";

/** What has passed one point. */
export interface Traffic {
  frames: number;
  bytes: number;
}

/** A camera's counts since it was made. They outlast the pipelines that they come from, and only ever grow. */
export class Totals {
  readonly source: Traffic = { frames: 0, bytes: 0 };
  /** Of all its encoders together. */
  readonly encoded: Traffic = { frames: 0, bytes: 0 };
  /** Frames that a decoder or an encoder was too slow for, and those that a viewer or an output was. */
  readonly dropped = { processing: 0, delivery: 0 };
  readonly #counted = new WeakMap<Feed, Traffic>();

  /** Adds what a feed has carried since the last call, up to its last sample. */
  addTraffic(point: "source" | "encoded", feed: Feed | undefined): void {
    if (!feed) return;
    const [before, { frames, bytes }] = [this.#counted.get(feed), feed];
    this[point].frames += frames - (before?.frames ?? 0);
    this[point].bytes += bytes - (before?.bytes ?? 0);
    this.#counted.set(feed, { frames, bytes });
  }

  addDrops(place: keyof Totals["dropped"], inlet: Inlet | undefined): void {
    this.dropped[place] += inlet?.takeDropped() ?? 0;
  }
}
