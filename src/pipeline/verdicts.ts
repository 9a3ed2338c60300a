/** Hardware may only have been busy, so a failure is forgotten after a while. */
const FAILURE_MEMORY_MS = 60_000;
const MAX_VERDICTS = 256;

interface Verdict {
  /** Gives what is wrong, or undefined if it works. */
  outcome: Promise<string | undefined>;
  /** Once that is known. */
  problem?: string;
  expiresAtMs: number;
}

/** What all cameras know of which elements work. Each key names an element and the job that it was given. */
export class Verdicts {
  readonly #known = new Map<string, Verdict>();

  /** What was wrong lately, if anything. */
  problemOf(key: string): string | undefined {
    return this.#find(key)?.problem;
  }

  /** Gives the outcome of a trial. It runs one only if no verdict holds, and none is under way. */
  judge(key: string, trial: () => Promise<string | undefined>): Promise<string | undefined> {
    const known = this.#find(key);
    if (known) return known.outcome;
    const verdict: Verdict = { outcome: trial(), expiresAtMs: Infinity };
    this.#remember(key, verdict);
    return verdict.outcome;
  }

  /** Notes a failure, in a trial or at work. */
  reportFailure(key: string, problem: string): void {
    const expiresAtMs = performance.now() + FAILURE_MEMORY_MS;
    this.#remember(key, { outcome: Promise.resolve(problem), problem, expiresAtMs });
  }

  #find(key: string): Verdict | undefined {
    const verdict = this.#known.get(key);
    return verdict && verdict.expiresAtMs > performance.now() ? verdict : undefined;
  }

  #remember(key: string, verdict: Verdict): void {
    this.#known.delete(key);
    if (this.#known.size >= MAX_VERDICTS) this.#known.delete(this.#known.keys().next().value!);
    this.#known.set(key, verdict);
  }
}
