import assert from "node:assert/strict";
import { run } from "../support/process.ts";
import { fixture } from "../support/server.ts";

Deno.test("an inlet may be disconnected while a frame crosses, or while a full queue cuts it", async () => {
  const result = await run(Deno.execPath(), ["run", "-A", "--no-check", "--quiet", fixture("bridge-churn.ts")]);
  assert.deepEqual(result, { code: 0, stdout: "40000\n", stderr: "" });
});
