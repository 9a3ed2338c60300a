// For the tests of what is shipped.
import assert from "node:assert/strict";
import { play } from "./ffmpeg.ts";
import { Process } from "./process.ts";
import { ROOT, smallSource, TestServer } from "./server.ts";
import { until } from "./wait.ts";

/** Runs a slow program that must succeed, and gives all that it printed. */
export async function slowly(words: string[], options: Deno.CommandOptions = {}) {
  await using child = new Process(words[0], words.slice(1), { cwd: ROOT, ...options });
  const { code } = await until(`${words.join(" ")} to end`, () => child.status, 900_000);
  assert.equal(code, 0, `${words.join(" ")} failed:\n${child.stdout}${child.stderr}`);
  return child.stdout + child.stderr;
}

/** Runs `deno task` with no network and an empty cache, so that every machine builds the same form. */
export function offlineTask(folder: string, ...args: string[]) {
  return slowly(["unshare", "-Urn", Deno.execPath(), "task", ...args], { env: { DENO_DIR: `${folder}/deno` } });
}

/** Runs a program in a folder, with no HOME and nothing on PATH. */
export function bare(folder: string, program: string, ...variables: string[]) {
  const noBus = "DBUS_SYSTEM_BUS_ADDRESS=unix:path=/nonexistent";
  return ["env", "-i", "-C", folder, "PATH=/nonexistent", "HOME=/dev/null", noBus, ...variables, program];
}

export const CAMERA = `cameras.front.source = "${smallSource()}"`;

/** Checks that an installed command, and no other, serves video and the console. */
export async function assertStreams(folder: string, program: string) {
  await using server = await TestServer.start(CAMERA, {
    command: bare(folder, program, `HOME=${Deno.env.get("HOME")}`),
  });
  assert.equal((await play(await server.ready("front"))).size, "320x240");
  assert.match(await Deno.readLink(`/proc/${server.process.pid}/exe`), new RegExp(`^${folder}/`));
  assert.equal((await fetch(server.url, { method: "HEAD" })).status, 200);
}
