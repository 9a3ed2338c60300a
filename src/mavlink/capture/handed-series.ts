/** ArduPilot's timer is a little slow, and its link may hold a trigger up. */
const LATENESS = { factor: 1.1, ms: 1500 };

/**
 * A series that ArduPilot runs: a station has asked all components for it, and ArduPilot sends a trigger for each photo.
 * ArduPilot does not tell when it is over, so that is concluded from its count, or from a trigger that does not come.
 */
export class HandedSeries implements Disposable {
  /** While one runs. */
  intervalS: number | undefined;
  #left = 0;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(private readonly onChange: () => void) {}

  /** Call it at the first photo. A count of 0 has no end. */
  begin(intervalS: number, count: number): void {
    this.intervalS = intervalS;
    this.#left = count || Infinity;
    this.countTrigger();
    this.onChange();
  }

  countTrigger(): void {
    if (this.intervalS === undefined) return;
    clearTimeout(this.#timer);
    this.#left--;
    if (this.#left <= 0) return this.end();
    this.#timer = setTimeout(() => this.end(), 1000 * this.intervalS * LATENESS.factor + LATENESS.ms);
  }

  end(): void {
    clearTimeout(this.#timer);
    this.intervalS = undefined;
    this.onChange();
  }

  [Symbol.dispose](): void {
    clearTimeout(this.#timer);
  }
}
