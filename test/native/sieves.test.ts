import assert from "node:assert/strict";
import { Pipeline, startGstreamer } from "../../src/native/mod.ts";
import { holdSieveThread, sieve } from "../../src/pipeline/sieves/sieves.ts";

async function countPollers() {
  const entries = await Array.fromAsync(Deno.readDir("/proc/self/fd"));
  const targets = await Promise.all(entries.map(({ name }) => Deno.readLink(`/proc/self/fd/${name}`).catch(() => "")));
  return targets.filter((target) => target.includes("eventpoll")).length;
}

Deno.test("sieves that come and go leave no descriptors behind", async () => {
  await startGstreamer();
  using _held = holdSieveThread();
  const counts = [];
  for (let round = 0; round < 6; round++) {
    await using pipeline = await Pipeline.parse("videotestsrc name=source ! fakesink");
    using pad = pipeline.padOf("source", "src");
    await sieve(pipeline, pad, { rule: "arrival times" });
    await pipeline.setState("playing");
    counts.push(await countPollers());
  }
  assert.ok(counts.at(-1) <= counts[0], `${counts}`);
});
