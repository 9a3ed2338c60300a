import assert from "node:assert/strict";
import { Process } from "../support/process.ts";
import { ROOT } from "../support/server.ts";

Deno.test("a brief soak does each fault twice, and nothing crashes, hangs, leaks or is lost", async () => {
  const args = ["run", "-A", "--no-check", `${ROOT}/test/soak/main.ts`, "--brief", "--faults=48", "--minutes=0"];
  await using soak = new Process(Deno.execPath(), args);
  assert.ok((await soak.exited).success, soak.stdout + soak.stderr);
  assert.match(soak.stdout, /^Faults, each recovered from +48 in /m);
  assert.match(soak.stdout, /^Reported photos lost or damaged +0 of \d\d/m);
});
