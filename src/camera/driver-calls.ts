// Deno has 32 threads for all native calls and all work on files, and a call that hangs keeps its thread. So the calls
// into drivers that run in the server's own process are counted, and get no more than their share.
import type { Awaitable } from "../plugin/mod.ts";

const MAX_CALLS = 16;
/** A photo, the keyframe that it asks for, and a change of a setting may overlap. */
const MAX_CALLS_OF_ONE = 3;
/** While so many calls are under way no device is opened, which keeps the other threads for those that are open. */
const CROWD = 12;
/** A little under a plugin's time limit, so that a call which has run out of that counts as hung. */
const HUNG_MS = 9500;

/** The calls that have not returned yet, by their owners, which are cameras and plugins. */
export class DriverCalls {
  readonly #pending = new Set<{ owner: object; startMs: number }>();
  readonly #waiting = new Set<() => void>();

  /** Whether so many calls hang that no further device should be opened in this process. */
  get crowded(): boolean {
    return this.#hung().length >= CROWD;
  }

  /** Whether one of an owner's calls hangs. */
  hangs(owner: object): boolean {
    return this.#hung().some((call) => call.owner === owner);
  }

  /** Whether an owner has as many calls under way as it may have. */
  isFull(owner: object): boolean {
    return [...this.#pending].filter((call) => call.owner === owner).length >= MAX_CALLS_OF_ONE;
  }

  /** Makes a call once there is room for it, unless `signal` aborts before then. */
  async run<T>(owner: object, work: () => Awaitable<T>, signal: AbortSignal, { opens = false } = {}): Promise<T> {
    while (this.#pending.size >= (opens ? CROWD : MAX_CALLS) || this.isFull(owner)) await this.#nextReturn(signal);
    return await this.count(owner, Promise.try(work));
  }

  /** Counts a call that cannot wait, such as one that lets go of a device. */
  count<T>(owner: object, call: Promise<T>): Promise<T> {
    const entry = { owner, startMs: performance.now() };
    this.#pending.add(entry);
    return call.finally(() => {
      this.#pending.delete(entry);
      for (const wake of [...this.#waiting]) wake();
    });
  }

  #hung(): { owner: object }[] {
    return [...this.#pending].filter(({ startMs }) => performance.now() - startMs > HUNG_MS);
  }

  async #nextReturn(signal: AbortSignal): Promise<void> {
    const { promise, resolve } = Promise.withResolvers<void>();
    const wake = () => resolve();
    this.#waiting.add(wake);
    signal.addEventListener("abort", wake);
    if (!signal.aborted) await promise;
    this.#waiting.delete(wake);
    signal.removeEventListener("abort", wake);
    signal.throwIfAborted();
  }
}
