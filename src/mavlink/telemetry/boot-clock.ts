import { monotonicNs } from "../../native/mod.ts";

/** Long enough to hold a message that met no queue, and short enough to follow a clock that drifts. */
const WINDOW_MS = 4000;
const MAX_READINGS = 1024;
/** Messages overtake each other by less than this. */
const RESTART_MS = 1500;
/** A round trip that makes the link's delay longer than this tells of another clock. */
const MAX_DELAY_MS = 1000;

/** The clock of the frames, in milliseconds. */
export function localMs(timeNs: bigint = monotonicNs()): number {
  return Number(timeNs) / 1e6;
}

interface Reading {
  atMs: number;
  offsetMs: number;
}

/**
 * Maps another component's time since boot to our clock. The message that came soonest after its stamp gives the
 * offset, which takes out the delay that varies. The quickest round trip, if there is one, takes out the rest.
 */
export class BootClock {
  #arrivals: Reading[] = [];
  #trips: (Reading & { lengthMs: number })[] = [];
  #newestBootMs = 0;

  constructor(private readonly onRestart: () => void = () => {}) {}

  /** Learns from a message that has just arrived, and gives the moment at which it was stamped. */
  stamped(bootMs: number, nowMs: number = localMs()): number {
    // Some senders leave the field empty.
    if (bootMs === 0) return nowMs;
    if (bootMs < this.#newestBootMs - RESTART_MS) {
      [this.#arrivals, this.#trips, this.#newestBootMs] = [[], [], 0];
      this.onRestart();
    }
    this.#newestBootMs = Math.max(this.#newestBootMs, bootMs);
    const offsetMs = nowMs - bootMs;
    // A reading that is both older and slower than this one can never be the best, so the first is the best.
    this.#arrivals = recent(this.#arrivals, nowMs).filter((reading) => reading.offsetMs < offsetMs);
    this.#arrivals.push({ atMs: nowMs, offsetMs });
    const latestMs = this.#arrivals[0]!.offsetMs;
    const [trip] = recent(this.#trips, nowMs).sort((a, b) => a.lengthMs - b.lengthMs);
    const plausible = trip && trip.offsetMs < latestMs && trip.offsetMs > latestMs - MAX_DELAY_MS;
    return bootMs + (plausible ? trip.offsetMs : latestMs);
  }

  /** Learns from the answer to a question that left at `askedAtMs`. */
  answered(bootMs: number, askedAtMs: number, nowMs: number = localMs()): void {
    const trip = { atMs: nowMs, offsetMs: (askedAtMs + nowMs) / 2 - bootMs, lengthMs: nowMs - askedAtMs };
    this.#trips = [...recent(this.#trips, nowMs), trip];
  }
}

function recent<T extends Reading>(readings: T[], nowMs: number): T[] {
  return readings.filter(({ atMs }) => nowMs - atMs < WINDOW_MS).slice(-MAX_READINGS);
}
