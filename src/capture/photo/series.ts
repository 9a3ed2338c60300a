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
    plan: Omit<Series, "running" | "reason">,
    trigger: Trigger,
    take: (timeNs: bigint) => Promise<unknown>,
    onChange: (series: Series) => void,
    onShot: (series: Series) => void,
  ) {
    this.status = { running: true, ...plan, reason: null };
    onChange({ ...this.status });
    this.finished = this.#run(trigger, take, onShot).catch((error) => {
      this.status.reason = messageOf(error);
    }).finally(() => {
      this.status.running = false;
      onChange({ ...this.status });
    });
  }

  /** Settles when the photos under way are saved. */
  stop(): Promise<void> {
    this.#stop.abort();
    return this.finished;
  }

  async #run(
    trigger: Trigger,
    take: (timeNs: bigint) => Promise<unknown>,
    onShot: (series: Series) => void,
  ): Promise<void> {
    const { status } = this;
    const pending = new Set<Promise<unknown>>();
    let shots = status.taken + status.failed;
    for await (const timeNs of trigger(this.#stop.signal)) {
      const shot = take(timeNs).then(() => {
        status.taken++;
      }, (error) => {
        status.failed++;
        status.reason = messageOf(error);
        if (error instanceof Refusal && (error.kind === "storage" || error.kind === "unsupported")) this.#stop.abort();
      }).finally(() => {
        pending.delete(shot);
        if (!this.#stop.signal.aborted) onShot(status);
      });
      pending.add(shot);
      shots++;
      if (status.count > 0 && shots >= status.count) break;
    }
    await Promise.all(pending);
  }
}
