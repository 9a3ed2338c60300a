import type { Identity } from "../wire/frame.ts";

const MAX_SENDERS = 256;
/** How long a sender counts as present. One heartbeat may be lost; QGroundControl gives a link up after 3.5 s. */
export const PRESENT_MS = 2500;

/** The components that have been heard behind one peer, and when each was heard last. */
export class Senders {
  /** The one that has been silent longest comes first. */
  readonly #heardAtMs = new Map<number, number>();

  hear(sender: Identity): void {
    const key = keyOf(sender);
    this.#heardAtMs.delete(key);
    this.#heardAtMs.set(key, performance.now());
    if (this.#heardAtMs.size > MAX_SENDERS) this.#heardAtMs.delete(this.#heardAtMs.keys().next().value!);
  }

  /** Whether it has ever been heard here. Component 0 stands for any of that system. */
  includes(who: Identity): boolean {
    if (who.component !== 0) return this.#heardAtMs.has(keyOf(who));
    return this.#heardAtMs.keys().some((key) => key >> 8 === who.system);
  }

  /** Whether it is heard here now. */
  isPresent(who: Identity): boolean {
    return this.silentMs(who) < PRESENT_MS;
  }

  /** Infinity if it has never been heard here. */
  silentMs(who: Identity): number {
    return performance.now() - (this.#heardAtMs.get(keyOf(who)) ?? -Infinity);
  }
}

function keyOf({ system, component }: Identity): number {
  return system << 8 | component;
}
