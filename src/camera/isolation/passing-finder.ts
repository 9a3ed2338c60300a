import type { Log } from "../../base/log.ts";
import type { Listing } from "../../plugin/mod.ts";
import { DriverHost, type DriverProcess } from "./process.ts";
import type { Origin } from "./protocol.ts";

/** Long enough for the searches of one start, and for the retries of a camera that is away. */
const LINGER_MS = 3000;

/** Searches for one plugin's cameras in a process that ends soon afterwards, and so costs no memory in flight. */
export class PassingFinder implements AsyncDisposable {
  #host: DriverHost | undefined;
  #searches = 0;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(private readonly origin: Origin, private readonly exclude: string[], private readonly log: Log) {}

  list(): Promise<Listing[]> {
    return this.#ask((process) => process.call("list", this.origin, this.exclude));
  }

  identify(source: string): Promise<string | undefined> {
    return this.#ask((process) => process.call("identify", this.origin, source));
  }

  /** Ends the process. A further search starts another. */
  async [Symbol.asyncDispose](): Promise<void> {
    clearTimeout(this.#timer);
    const host = this.#host;
    this.#host = undefined;
    await host?.[Symbol.asyncDispose]();
  }

  async #ask<T>(question: (process: DriverProcess) => Promise<T>): Promise<T> {
    clearTimeout(this.#timer);
    this.#host ??= new DriverHost(this.log);
    this.#searches++;
    try {
      return await question(await this.#host.processFor(this.origin));
    } finally {
      this.#searches--;
      if (this.#searches === 0 && this.#host) this.#timer = setTimeout(() => this[Symbol.asyncDispose](), LINGER_MS);
    }
  }
}
