import { Refusal } from "./errors.ts";

/** Runs jobs one at a time, in the order in which they came. */
export class Turns {
  #last: Promise<unknown> = Promise.resolve();
  #waiting = 0;

  /** @param what The jobs, in the plural, for the refusal past `limit`. */
  constructor(private readonly what: string, private readonly limit: number) {}

  take<T>(job: () => T | Promise<T>): Promise<T> {
    if (this.#waiting >= this.limit) {
      return Promise.reject(new Refusal("limit", `${this.limit} ${this.what} are waiting already; try again shortly`));
    }
    this.#waiting++;
    const result = this.#last.then(job).finally(() => this.#waiting--);
    this.#last = result.catch(() => {});
    return result;
  }

  /** Settles when the jobs that have come so far are over. */
  async idle(): Promise<void> {
    await this.#last;
  }
}
