import assert from "node:assert/strict";
import { until } from "./wait.ts";

type Options = Deno.CommandOptions & { input?: string };

/** A child process with its output so far. Disposing it ends it. */
export class Process {
  stdout = "";
  stderr = "";
  status?: Deno.CommandStatus;
  readonly exited: Promise<Deno.CommandStatus>;
  readonly #child: Deno.ChildProcess;

  constructor(program: string, args: string[], { input, ...options }: Options = {}) {
    const stdin = input === undefined ? "null" : "piped";
    this.#child = new Deno.Command(program, { ...options, args, stdin, stdout: "piped", stderr: "piped" })
      .spawn();
    // A program may end without reading it, which its status then tells.
    if (input !== undefined) new Blob([input]).stream().pipeTo(this.#child.stdin).catch(() => {});
    const collect = async (name: "stdout" | "stderr") => {
      for await (const text of this.#child[name].pipeThrough(new TextDecoderStream())) this[name] += text;
    };
    this.exited = Promise.all([this.#child.status, collect("stdout"), collect("stderr")])
      .then(([status]) => this.status = status);
  }

  get pid() {
    return this.#child.pid;
  }

  signal(signal: Deno.Signal) {
    try {
      if (!this.status) this.#child.kill(signal);
    } catch { /* It has just ended. */ }
  }

  async end(signal: Deno.Signal) {
    this.signal(signal);
    return await until(`process ${this.pid} to end`, () => this.status);
  }

  async [Symbol.asyncDispose]() {
    this.signal("SIGKILL");
    await this.exited;
  }
}

/** Runs a program to its end. */
export async function run(program: string, args: string[], options: Options = {}) {
  await using child = new Process(program, args, options);
  const { code } = await until(`${program} to end`, () => child.status, 60_000);
  return { code, stdout: child.stdout, stderr: child.stderr };
}

/** Runs a program that must succeed, and gives its output. */
export async function output(program: string, ...args: string[]) {
  const { code, stdout, stderr } = await run(program, args);
  assert.equal(code, 0, `${program} ${args.join(" ")} failed:\n${stderr}`);
  return stdout;
}

/** A folder that is removed when disposed. */
export async function tempFolder() {
  const path = await Deno.makeTempDir({ prefix: "camera-manager-test-" });
  return { path, [Symbol.asyncDispose]: () => Deno.remove(path, { recursive: true }) };
}
