// Finds the rate at which a camera really sends. A new rate costs a new encoder, so it must be clear and lasting.

/** A claim beyond this is no frame rate. Some cameras give that of their clock. */
const MAX_FPS = 1000;
/** The least that one measurement spans. */
const SPAN = { ms: 950, frames: 2 };
/** So many measurements in a row must disagree: with a mere claim, and with a rate that has been seen. */
const SPANS_NEEDED = { claimed: 3, seen: 6 };
/** Rates that differ by less than this factor count as the same. 25 and 30 do not. */
const TOLERANCE = 1.12;
/** The same for the pace of the frames' times against the clock's, and for the steadiness that that needs. */
const CLOCK_TOLERANCE = 1.15;
const STEADINESS = 1.35;
/** True times stay this close to the clock, although a reading may come a while after its frame. */
const MAX_DRIFT_MS = 400;

/** A feed at one moment. */
export interface Reading {
  atMs: number;
  frames: number;
  /** Of its last frame. */
  timeNs: bigint | undefined;
}

interface Span {
  frames: number;
  elapsedMs: number;
  /** By the frames' own times, or NaN. */
  stampedMs: number;
  /** The time from frame to frame by the same, for each reading. A jump spoils only one of these. */
  periodsMs: number[];
}

/** Checks one claimed rate against the frames. */
export class RateMeter {
  /** The claim, until the frames say otherwise. */
  fps: number | undefined;
  /** Set when the frames have no times, or times that steadily run fast or slow, as those made from a wrong rate do. */
  hasFalseTimes = false;
  #spans: Span[] = [];
  #first: Reading | undefined;
  #last: Reading | undefined;
  #periodsMs: number[] = [];
  #isSeen = false;

  constructor(readonly claimed: number | undefined) {
    this.fps = claimed && claimed <= MAX_FPS ? claimed : undefined;
  }

  /** Call it a few times a second. */
  add(reading: Reading): void {
    const last = this.#last;
    if (reading.frames === last?.frames) return;
    this.#last = reading;
    this.#first ??= reading;
    if (!last) return;
    this.#periodsMs.push(stampedMs(last, reading) / (reading.frames - last.frames));
    const first = this.#first;
    const [frames, elapsedMs] = [reading.frames - first.frames, reading.atMs - first.atMs];
    if (elapsedMs < SPAN.ms || frames < SPAN.frames) return;
    const needed = SPANS_NEEDED[this.#isSeen ? "seen" : "claimed"];
    const span = { frames, elapsedMs, stampedMs: stampedMs(first, reading), periodsMs: this.#periodsMs };
    this.#spans = [...this.#spans, span].slice(-needed);
    this.#first = reading;
    this.#periodsMs = [];
    if (this.#spans.length === needed) this.#judge(this.#spans);
  }

  #judge(spans: Span[]): void {
    this.hasFalseTimes ||= haveFalseTimes(spans);
    // The frames' times are exact, and know nothing of a network's bursts.
    const durationOf = ({ stampedMs, elapsedMs }: Span) => stampedMs > 0 && !this.hasFalseTimes ? stampedMs : elapsedMs;
    const rateOf = (some: Span[]) => 1000 * sum(some.map(({ frames }) => frames)) / sum(some.map(durationOf));
    const rates = spans.map((span) => rateOf([span]));
    const fps = this.fps ?? 0;
    if (!rates.every((rate) => rate > fps * TOLERANCE) && !rates.every((rate) => rate < fps / TOLERANCE)) {
      this.#isSeen ||= isNear(rateOf(spans), fps, TOLERANCE);
      return;
    }
    // A span that holds a stall, or the change itself, is left out.
    const measured = rateOf(spans.filter((_, index) => isNear(rates[index]!, median(rates), TOLERANCE)));
    this.fps = this.claimed && isNear(measured, this.claimed, 1.05) ? this.claimed : rounded(measured);
    this.#isSeen = true;
    this.#spans = [];
  }
}

function haveFalseTimes(spans: Span[]): boolean {
  const periodsMs = spans.flatMap((span) => span.periodsMs).filter((ms) => !Number.isNaN(ms));
  if (periodsMs.length === 0) return true;
  const periodMs = sum(spans.map(({ elapsedMs }) => elapsedMs)) / sum(spans.map(({ frames }) => frames));
  const isSteady = spans.every(({ elapsedMs, frames }) => isNear(elapsedMs / frames, periodMs, STEADINESS));
  const driftsMs = spans.map((_, last) => sum(spans.slice(0, last + 1).map((span) => span.elapsedMs - span.stampedMs)));
  if (Math.max(0, ...driftsMs) - Math.min(0, ...driftsMs) <= MAX_DRIFT_MS) return false;
  // Times that are made from a rate are evenly spaced.
  const madeUpMs = median(periodsMs);
  const isMadeUp = periodsMs.filter((ms) => isNear(ms, madeUpMs, 1.1) || ms === madeUpMs).length > periodsMs.length / 2;
  return isSteady && isMadeUp && !isNear(madeUpMs, periodMs, CLOCK_TOLERANCE);
}

function stampedMs({ timeNs: fromNs }: Reading, { timeNs: toNs }: Reading): number {
  return fromNs === undefined || toNs === undefined ? NaN : Number(toNs - fromNs) / 1e6;
}

/** To a whole number if one is near, and else to a tenth, or to two digits. */
function rounded(fps: number): number {
  return isNear(fps, Math.round(fps), 1.025) ? Math.round(fps) : Number(fps.toPrecision(fps < 10 ? 2 : 3));
}

function isNear(value: number, other: number, factor: number): boolean {
  return value < other * factor && other < value * factor;
}

function sum(values: number[]): number {
  return values.reduce((total, value) => total + value, 0);
}

function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1]!;
}
