// Files and GStreamer share one small pool of threads, which a disk that hangs must not use up. So only a few
// operations run on a disk at a time. Syncs have a lane of their own, so that slow ones hold up no read or write.
import { errnoOf } from "../../base/errors.ts";
import { pause, TimeoutError } from "../../base/time.ts";

/** A disk that takes longer than this over one read or write counts as hung. */
export const DISK_TIMEOUT_MS = 10_000;
/** A disk that finishes no sync for this long counts as hung. */
const SYNC_TIMEOUT_MS = 20_000;
/** One sync may take this long while others finish, since a slow disk does them one after another. */
const LONGEST_SYNC_MS = 120_000;
const RETRY_MS = 20;
const MAX_RUNNING = { plain: 6, sync: 8 };

type Lane = keyof typeof MAX_RUNNING;

interface Operation {
  begin(): void;
  fail(error: unknown): void;
}

/** Runs the work on one disk. Waiting for a turn takes any time, but ends as soon as the disk counts as hung. */
export class DiskOperations {
  readonly #running = { plain: 0, sync: 0 };
  readonly #waiting = { plain: new Set<Operation>(), sync: new Set<Operation>() };
  readonly #overdue = new Set<TimeoutError>();
  #syncedAtMs = -Infinity;

  /** Does work that has `timeoutMs` once it has begun. */
  run<T>(work: () => Promise<T>, timeoutMs = DISK_TIMEOUT_MS): Promise<T> {
    return this.#enqueue("plain", work, timeoutMs);
  }

  /** Does one sync. */
  sync(work: () => Promise<void>): Promise<void> {
    return this.#enqueue("sync", work, SYNC_TIMEOUT_MS);
  }

  #enqueue<T>(lane: Lane, work: () => Promise<T>, timeoutMs: number): Promise<T> {
    const [hang] = this.#overdue;
    if (hang) return Promise.reject(hang);
    return new Promise((resolve, fail) => {
      const begin = () => this.#watch(lane, work, timeoutMs, fail).then(resolve, fail);
      if (this.#running[lane] < MAX_RUNNING[lane]) begin();
      else this.#waiting[lane].add({ begin, fail });
    });
  }

  async #watch<T>(lane: Lane, work: () => Promise<T>, timeoutMs: number, fail: Operation["fail"]): Promise<T> {
    const startedAtMs = performance.now();
    let hang: TimeoutError | undefined;
    const expire = () => {
      const leftMs = Math.min(this.#syncedAtMs + timeoutMs, startedAtMs + LONGEST_SYNC_MS) - performance.now();
      if (lane === "sync" && leftMs > 0) {
        timer = setTimeout(expire, leftMs);
        return;
      }
      hang = new TimeoutError(`it has not answered for ${timeoutMs / 1000} s`);
      this.#overdue.add(hang);
      fail(hang);
      for (const waiting of Object.values(this.#waiting)) {
        for (const operation of waiting) operation.fail(hang);
        waiting.clear();
      }
    };
    let timer = setTimeout(expire, timeoutMs);
    this.#running[lane]++;
    try {
      while (true) {
        try {
          return await work();
        } catch (error) {
          // A flood of connections can take all descriptors for a moment, which is no fault of the disk.
          if (hang || errnoOf(error) !== "EMFILE") throw error;
          await pause(RETRY_MS);
        }
      }
    } finally {
      clearTimeout(timer);
      if (hang) this.#overdue.delete(hang);
      if (lane === "sync") this.#syncedAtMs = performance.now();
      this.#running[lane]--;
      const [next] = this.#waiting[lane];
      if (next) this.#waiting[lane].delete(next);
      next?.begin();
    }
  }
}
