import { messageOf, Refusal } from "../../base/errors.ts";
import { pause } from "../../base/time.ts";
import type { Series } from "../../model/capture.ts";
import { monotonicNs } from "../../native/mod.ts";

/** Gives each moment for a photo as it comes, until `signal` aborts. */
export type Trigger = (signal: AbortSignal) => AsyncIterable<bigint>;

/**
 * A trigger by time. Moments are counted from the first, so that lateness never adds up, and missed ones are skipped.
 */
export function every(intervalS: number): Trigger {
  return async function* (signal) {
    const startNs = monotonicNs();
    const intervalMs = intervalS * 1000;
    const elapsedMs = () => Number(monotonicNs() - startNs) / 1e6;
    let index = 0;
    while (!signal.aborted) {
      if (index > 0) await pause(index * intervalMs - elapsedMs(), signal);
      if (!signal.aborted && elapsedMs() < (index + 1) * intervalMs) {
        yield startNs + BigInt(Math.round(index * intervalMs * 1e6));
      }
      index = Math.max(index + 1, Math.floor(elapsedMs() / intervalMs));
    }
  };
}

/** A running series of photos. It goes on while the camera is away, and stops when the disk refuses. */
export class PhotoSeries {
  readonly status: Series;
  readonly finished: Promise<void>;
  readonly #stop = new AbortController();

  constructor(
    plan: Omit<Series, "running" | "taken" | "failed" | "reason">,
    trigger: Trigger,
    take: (timeNs: bigint) => Promise<unknown>,
    onChange: (series: Series) => void,
  ) {
    this.status = { running: true, ...plan, taken: 0, failed: 0, reason: null };
    onChange({ ...this.status });
    this.finished = this.#run(trigger, take).finally(() => {
      this.status.running = false;
      onChange({ ...this.status });
    });
  }

  /** Settles when the photos under way are saved. */
  stop(): Promise<void> {
    this.#stop.abort();
    return this.finished;
  }

  async #run(trigger: Trigger, take: (timeNs: bigint) => Promise<unknown>): Promise<void> {
    const { status } = this;
    const pending = new Set<Promise<unknown>>();
    let shots = 0;
    for await (const timeNs of trigger(this.#stop.signal)) {
      const shot = take(timeNs).then(() => {
        status.taken++;
      }, (error) => {
        status.failed++;
        status.reason = messageOf(error);
        if (error instanceof Refusal && (error.kind === "storage" || error.kind === "unsupported")) this.#stop.abort();
      }).finally(() => pending.delete(shot));
      pending.add(shot);
      shots++;
      if (shots === status.count) break;
    }
    await Promise.all(pending);
  }
}
