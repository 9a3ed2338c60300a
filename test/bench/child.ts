import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";

const POLL_MS = 10;
const EXIT_TIMEOUT_MS = 5_000;
const running = new Set<Child>();
const interruption = new AbortController();

/** A process that the benchmark started. Disposing ends it. */
export class Child implements AsyncDisposable {
  /** What it has printed on stdout so far. */
  readonly lines: string[] = [];
  readonly startedAtMs: number = performance.now();
  lastLineAtMs = 0;
  readonly #name: string;
  readonly #process: Deno.ChildProcess;
  readonly #errors: Promise<string>;
  readonly #ended = new AbortController();
  #status?: Deno.CommandStatus;

  constructor(name: string, command: string, args: string[], env: Record<string, string>) {
    interruption.signal.throwIfAborted();
    this.#name = name;
    this.#process = new Deno.Command(command, { args, env, stdin: "null", stdout: "piped", stderr: "piped" }).spawn();
    this.#errors = new Response(this.#process.stderr).text();
    createInterface(Readable.from(this.#process.stdout)).on("line", (line) => {
      this.lines.push(line);
      this.lastLineAtMs = performance.now();
    });
    running.add(this);
    this.#process.status.then((status) => {
      this.#status = status;
      this.#ended.abort();
      running.delete(this);
    });
  }

  get pid(): number {
    return this.#process.pid;
  }

  /** Polls until `probe` gives a value. Throws, with the process's messages, if it ends or time runs out first. */
  async waitFor<T>(what: string, probe: () => T | undefined | Promise<T | undefined>, timeoutMs = 30_000): Promise<T> {
    const deadline = performance.now() + timeoutMs;
    while (performance.now() < deadline) {
      const value = await probe();
      if (value !== undefined) return value;
      await this.runFor(POLL_MS);
    }
    throw await this.fail(`gave no ${what} within ${timeoutMs / 1000} s`);
  }

  /** Waits for that long. Throws as soon as the process ends. */
  async runFor(durationMs: number): Promise<void> {
    await sleep(durationMs, undefined, { signal: this.#ended.signal }).catch(() => {});
    if (this.#status) throw await this.fail(`ended early (${this.#status.signal ?? `status ${this.#status.code}`})`);
  }

  /** Ends the process, and gives an error that holds the problem and its last messages. */
  async fail(problem: string): Promise<Error> {
    await this[Symbol.asyncDispose]();
    if (interruption.signal.aborted) return interruption.signal.reason;
    return new Error([`${this.#name} ${problem}`, ...this.lines.slice(-5), await this.#errors].join("\n").trimEnd());
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#signal("SIGTERM");
    const timer = setTimeout(() => this.#signal("SIGKILL"), EXIT_TIMEOUT_MS);
    await this.#process.status;
    clearTimeout(timer);
  }

  #signal(signal: Deno.Signal): void {
    if (!this.#status) this.#process.kill(signal);
  }
}

/** Ends every child and lets no other start. Whatever waits on one then throws, and cleans up on its way out. */
export function interruptChildren(): void {
  interruption.abort(new Error("interrupted"));
  for (const child of running) child[Symbol.asyncDispose]();
}
