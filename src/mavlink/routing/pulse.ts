import { PRESENT_MS } from "../links/senders.ts";

const LEAST_PATIENCE_MS = 300;
/** A pause counts towards the link's pace for between one and two of these. */
const PACE_WINDOW_MS = 3000;

/** The pace at which the autopilot's frames come by one peer, which tells early that they have stopped. */
export class Pulse {
  #lastAtMs = performance.now();
  #windowAtMs = performance.now();
  /** Until the pace is known, it is taken to be that of heartbeats alone. */
  #longestPausesMs = { earlier: 0, present: 1000 };

  beat(): void {
    const nowMs = performance.now();
    const pauses = this.#longestPausesMs;
    if (nowMs - this.#windowAtMs > PACE_WINDOW_MS) {
      this.#windowAtMs = nowMs;
      pauses.earlier = pauses.present;
      pauses.present = 0;
    }
    pauses.present = Math.max(pauses.present, nowMs - this.#lastAtMs);
    this.#lastAtMs = nowMs;
  }

  get isPresent(): boolean {
    return performance.now() - this.#lastAtMs < PRESENT_MS;
  }

  /** Whether the present pause is no longer than this link's usual ones. */
  get isSteady(): boolean {
    const { earlier, present } = this.#longestPausesMs;
    const patienceMs = Math.max(LEAST_PATIENCE_MS, 1.25 * earlier, 1.25 * present);
    return this.isPresent && performance.now() - this.#lastAtMs < patienceMs;
  }
}
