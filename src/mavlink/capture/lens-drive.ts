import { Refusal } from "../../base/errors.ts";
import { pause } from "../../base/time.ts";

const STEP_PERCENT = 5;
const FULL_SPEED_PERCENT_PER_S = 25;
const TICK_MS = 100;
/** The command that stops a movement may be lost. */
const MAX_MOVE_MS = 30_000;

/** A zoom or a focus, from 0 to 100. */
export interface Level {
  /** Undefined while it cannot be read. */
  read(): Promise<number | undefined>;
  /** Gives where it has really gone. */
  set(percent: number): Promise<number | undefined>;
}

/** Moves the zoom or the focus, which a device only knows how to set. Each order ends the movement before it. */
export class LensDrive implements Disposable {
  #moving = new AbortController();

  constructor(
    private readonly level: Level,
    private readonly part: "zoom" | "focus",
    private readonly onFailure: (error: unknown) => void,
  ) {}

  async set(percent: number): Promise<void> {
    requireWithin(0, 100, percent);
    this.halt();
    await this.#put(percent);
  }

  /** A lens with few positions is pushed on until it reaches the next. */
  async step(steps: number): Promise<void> {
    requireWithin(-100 / STEP_PERCENT, 100 / STEP_PERCENT, steps);
    const signal = this.halt();
    if (steps === 0) return;
    const from = await this.#level();
    for (let to = from + steps * STEP_PERCENT; !signal.aborted; to += Math.sign(steps) * STEP_PERCENT) {
      if (await this.#put(to) !== from || to <= 0 || to >= 100) return;
    }
  }

  /** Settles when the movement has begun. `rate` is from -1 to 1, and 0 stops. */
  async move(rate: number): Promise<void> {
    requireWithin(-1, 1, rate);
    const signal = this.halt();
    if (rate !== 0) this.#glide(await this.#level(), rate, signal).catch(this.onFailure);
  }

  /** Gives the signal that the next order will abort. */
  halt(): AbortSignal {
    this.#moving.abort();
    this.#moving = new AbortController();
    return this.#moving.signal;
  }

  [Symbol.dispose](): void {
    this.#moving.abort();
  }

  async #glide(from: number, rate: number, signal: AbortSignal): Promise<void> {
    const startMs = performance.now();
    while (true) {
      await pause(TICK_MS, signal);
      if (signal.aborted) return;
      const elapsedMs = performance.now() - startMs;
      const to = from + rate * FULL_SPEED_PERCENT_PER_S * elapsedMs / 1000;
      await this.#put(to);
      if (to <= 0 || to >= 100 || elapsedMs > MAX_MOVE_MS) return;
    }
  }

  async #level(): Promise<number> {
    const level = await this.level.read();
    if (level === undefined) throw new Refusal("unavailable", `the camera does not tell its ${this.part} at present`);
    return level;
  }

  async #put(percent: number): Promise<number | undefined> {
    const level = Math.round(100 * Math.max(0, Math.min(100, percent))) / 100;
    return await this.level.set(level);
  }
}

function requireWithin(min: number, max: number, value: number): void {
  if (!(value >= min && value <= max)) throw new Refusal("invalid", `expected ${min} to ${max}, got ${value}`);
}
