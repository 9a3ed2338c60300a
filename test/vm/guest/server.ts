import assert from "node:assert/strict";
import { extname } from "node:path";
import { fileURLToPath } from "node:url";
import type { Camera, Parameters } from "../../../src/model/camera.ts";
import type { MediaItem } from "../../../src/model/media.ts";
import { eventually } from "./eventually.ts";
import { Background, run } from "./processes.ts";

const PRODUCT = ["run", "-A", "--no-check", fileURLToPath(new URL("../../../src/cli/main.ts", import.meta.url))];
const REQUEST_LIMIT_MS = 60_000;

async function flags(toml: string | undefined): Promise<string[]> {
  // The guest's files end with it, so nothing is removed.
  const directory = await Deno.makeTempDir();
  const common = ["--data-dir", `${directory}/data`, "--http", "127.0.0.1:0", "--rtsp", "127.0.0.1:0"];
  if (toml === undefined) return common;
  await Deno.writeTextFile(`${directory}/config.toml`, toml);
  return [...common, "-c", `${directory}/config.toml`];
}

/** Runs a command of the product that must succeed, such as `doctor`, and gives what it printed. */
export async function command(args: string[], toml?: string): Promise<string> {
  return await run(Deno.execPath(), [...PRODUCT, ...args, ...await flags(toml)]);
}

/** The product, in a process of its own. */
export class Server implements AsyncDisposable {
  private constructor(readonly process: Background, private readonly api: string) {}

  /** Without `toml` it has no configuration file. `launcher` is a command that becomes the one after it. */
  static async start(toml?: string, launcher: string[] = []): Promise<Server> {
    await using stack = new AsyncDisposableStack();
    const [program, ...args] = [...launcher, Deno.execPath(), ...PRODUCT, ...await flags(toml)];
    const process = stack.use(new Background(program!, args, "server"));
    const api = await eventually(
      () => process.stdout.join("\n").match(/http:\S+\/api\/v1/)?.[0] ?? assert.fail("it has printed no URL"),
      process,
    );
    stack.move();
    return new Server(process, api);
  }

  /** `path` follows `/api/v1`. */
  fetch(method: string, path: string, body?: unknown): Promise<Response> {
    return fetch(this.api + path, {
      method,
      signal: AbortSignal.timeout(REQUEST_LIMIT_MS),
      ...body !== undefined && { body: JSON.stringify(body), headers: { "content-type": "application/json" } },
    });
  }

  /** The JSON reply to a request that must succeed. */
  async request<T>(method: string, path: string, body?: unknown): Promise<T> {
    const response = await this.fetch(method, path, body);
    if (!response.ok) assert.fail(`${method} ${path}: ${response.status} ${await response.text()}`);
    return await response.json();
  }

  async ids(): Promise<string[]> {
    return (await this.request<Camera[]>("GET", "/cameras")).map(({ id }) => id).sort();
  }

  /** Waits for a camera to be in a state, and for its reason to match. */
  reaches(id: string, state: Camera["state"], reason?: RegExp): Promise<Camera> {
    return eventually(async () => {
      const camera = await this.request<Camera>("GET", `/cameras/${id}`);
      assert.equal(camera.state, state, `${id} is ${camera.state} (${camera.reason}), not ${state}`);
      if (reason) assert.match(camera.reason ?? "", reason);
      return camera;
    }, this.process);
  }

  /** Waits until it has no descriptor of an unplugged node, which would keep that node's number taken. */
  letsGo(): Promise<void> {
    return eventually(async () => {
      assert.doesNotMatch(await run("ls", ["-l", `/proc/${this.process.pid}/fd`]), /video\d+ \(deleted\)/);
    }, this.process);
  }

  /** Downloads a photo or a video, and gives the path of the copy. */
  async download({ id, file }: MediaItem): Promise<string> {
    const response = await this.fetch("GET", `/media/${id}/file`);
    assert.equal(response.status, 200);
    const path = await Deno.makeTempFile({ suffix: extname(file) });
    await Deno.writeFile(path, await response.bytes());
    return path;
  }

  set(id: string, values: Record<string, unknown>): Promise<Parameters> {
    return this.request("PATCH", `/cameras/${id}/parameters`, values);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.process[Symbol.asyncDispose]();
  }
}
