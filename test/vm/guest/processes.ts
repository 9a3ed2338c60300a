import { basename } from "node:path";

/** Names the directory with the USB camera's frames. */
export const FRAMES_VARIABLE = "USB_CAMERA_FRAMES";

const RUN_LIMIT_MS = 300_000;
const STOP_LIMIT_MS = 30_000;
const RECENT_LINES = 40;

const recent: string[] = [];

/** What background programs have last written to stderr, to go with a failure. */
export function recentOutput(): string {
  return recent.join("\n");
}

/** The lines of a stream, as they come. */
export async function* lines(stream: ReadableStream<BufferSource>): AsyncGenerator<string, undefined> {
  let rest = "";
  for await (const text of stream.pipeThrough(new TextDecoderStream())) {
    const parts = (rest + text).split("\n");
    rest = parts.pop()!;
    yield* parts;
  }
  if (rest) yield rest;
}

/** Runs a program that must succeed, and gives its stdout. */
export async function run(program: string, args: string[], env?: Record<string, string>): Promise<string> {
  const signal = AbortSignal.timeout(RUN_LIMIT_MS);
  const output = await new Deno.Command(program, { args, env, signal, stdin: "null" }).output();
  const [stdout, stderr] = [output.stdout, output.stderr].map((bytes) => new TextDecoder().decode(bytes));
  if (output.success) return stdout!;
  throw new Error(`${program} ${args.join(" ")} ended with ${output.signal ?? output.code}:\n${stdout}${stderr}`);
}

/** A program that runs until it is stopped or disposed. */
export class Background implements AsyncDisposable {
  readonly stdout: string[] = [];
  readonly #name: string;
  readonly #child: Deno.ChildProcess;
  #status: Deno.CommandStatus | undefined;

  constructor(program: string, args: string[], name = basename(program)) {
    this.#name = name;
    this.#child = new Deno.Command(program, { args, stdin: "null", stdout: "piped", stderr: "piped" }).spawn();
    this.#child.status.then((status) => this.#status = status);
    Array.fromAsync(lines(this.#child.stdout), (line) => this.stdout.push(line));
    Array.fromAsync(
      lines(this.#child.stderr),
      (line) => recent.push(`${name}: ${line}`) > RECENT_LINES && recent.shift(),
    );
  }

  get pid(): number {
    return this.#child.pid;
  }

  get running(): boolean {
    return this.#status === undefined;
  }

  assertRunning(): void {
    if (this.#status) throw new Error(`${this.#name} has ended with ${this.#status.signal ?? this.#status.code}`);
  }

  kill(signal: Deno.Signal): void {
    try {
      this.#child.kill(signal);
    } catch { /* It has ended by itself. */ }
  }

  async stop(signal: Deno.Signal = "SIGKILL"): Promise<Deno.CommandStatus> {
    this.kill(signal);
    const timer = setTimeout(() => this.kill("SIGKILL"), STOP_LIMIT_MS);
    return await this.#child.status.finally(() => clearTimeout(timer));
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.stop();
  }
}
