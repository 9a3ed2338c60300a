import { pause } from "../../base/time.ts";
import { FlightQueue, type Passing } from "./flight-queue.ts";

/** How many items may wait for one peer at each urgency. A further one pushes the oldest out. */
export const MAX_QUEUED = 128;
/** How many bulk jobs may be under way for one peer. A further one is dropped. */
export const MAX_BULK_JOBS = 32;
/** Forwarded frames wait no longer than this for a serial port. */
const MAX_FLIGHT_S = 1;
const MAX_FLIGHT_BYTES = 128 * 1024;
/** Timers are coarse, so this much may wait in the kernel, where nothing can overtake it. */
const LEAD_MS = 5;

/** How fast a peer takes bytes. */
export interface Pace {
  bytesPerSecond: number;
  /** Less, so that a radio has room for the vehicle's telemetry too. */
  bulkBytesPerSecond: number;
}

/**
 * What waits to be sent to one peer. Forwarded frames leave first. Then come the cameras' own items: urgent ones,
 * ordinary ones, and last bulk at a gentler pace.
 */
export class Outbox<T> {
  readonly #flight: FlightQueue;
  readonly #queues: Record<"urgent" | "ordinary", T[]> = { urgent: [], ordinary: [] };
  readonly #jobs = new Map<unknown, Iterator<T>>();
  #running = false;
  #closed = false;
  #nap: AbortController | undefined;
  #freeAtMs = 0;
  #bulkAtMs = 0;

  /** @param write Sends an item or a forwarded frame, and gives its length in bytes. */
  constructor(
    private readonly pace: Pace,
    private readonly write: (item: T | Passing) => Promise<number>,
    private readonly report: { dropped(): void; failed(error: unknown): void },
  ) {
    const maxBytes = Math.min(MAX_FLIGHT_BYTES, MAX_FLIGHT_S * pace.bytesPerSecond);
    this.#flight = new FlightQueue(maxBytes, () => report.dropped());
  }

  addFlight(frame: Passing): void {
    if (this.#closed) return;
    this.#flight.add(frame);
    this.#wake();
  }

  /** A full queue loses its oldest item, whose requester has long asked again. */
  add(item: T, urgency: "urgent" | "ordinary"): void {
    if (this.#closed) return;
    if (this.#queues[urgency].push(item) > MAX_QUEUED) {
      this.#queues[urgency].shift();
      this.report.dropped();
    }
    this.#wake();
  }

  /** Each item is made only when its turn comes. Jobs take turns, and one replaces an earlier one with its key. */
  addBulk(items: Iterable<T>, key: unknown = Symbol()): void {
    if (this.#closed) return;
    if (this.#jobs.size >= MAX_BULK_JOBS && !this.#jobs.has(key)) return this.report.dropped();
    this.#jobs.set(key, items[Symbol.iterator]());
    this.#wake();
  }

  /** Gives up the cameras' own items that wait. */
  clearOwn(): void {
    this.#jobs.clear();
    this.#queues.urgent.length = 0;
    this.#queues.ordinary.length = 0;
  }

  close(): void {
    this.#closed = true;
    this.clearOwn();
    this.#flight.clear();
    this.#nap?.abort();
  }

  #wake(): void {
    this.#nap?.abort();
    if (this.#running) return;
    this.#running = true;
    this.#run();
  }

  async #run(): Promise<void> {
    const { urgent, ordinary } = this.#queues;
    while (true) {
      const bulk = this.#flight.isEmpty && urgent.length + ordinary.length === 0;
      if (bulk && this.#jobs.size === 0) break;
      const waitMs = Math.max(this.#freeAtMs, bulk ? this.#bulkAtMs : 0) - performance.now() - LEAD_MS;
      if (waitMs > 0) {
        this.#nap = new AbortController();
        await pause(Math.ceil(waitMs), this.#nap.signal);
        this.#nap = undefined;
        continue;
      }
      try {
        const item = this.#flight.take() ?? urgent.shift() ?? ordinary.shift() ?? this.#nextBulk();
        if (item === undefined) continue;
        const startMs = performance.now();
        const bytes = await this.write(item);
        this.#freeAtMs = Math.max(this.#freeAtMs, startMs) + 1000 * bytes / this.pace.bytesPerSecond;
        if (bulk) this.#bulkAtMs = Math.max(this.#bulkAtMs, startMs) + 1000 * bytes / this.pace.bulkBytesPerSecond;
      } catch (error) {
        if (!this.#closed) this.report.failed(error);
      }
    }
    this.#running = false;
  }

  #nextBulk(): T | undefined {
    const [key, job] = this.#jobs.entries().next().value!;
    this.#jobs.delete(key);
    const { done, value } = job.next();
    if (done) return undefined;
    this.#jobs.set(key, job);
    return value;
  }
}
