import assert from "node:assert/strict";
import { FrameQueue, Inlet, Outlet, ownName, Pipeline, startGstreamer } from "../../src/native/mod.ts";
import { run } from "../support/process.ts";
import { fixture } from "../support/server.ts";
import { until } from "../support/wait.ts";

const PICTURES = "video/x-raw,format=GRAY8,width=8,height=8";

await startGstreamer();

Deno.test("an inlet may be disconnected while a frame crosses, or while a full queue cuts it", async () => {
  const result = await run(Deno.execPath(), ["run", "-A", "--no-check", "--quiet", fixture("bridge-churn.ts")]);
  assert.deepEqual(result, { code: 0, stdout: "40000\n", stderr: "" });
});

Deno.test("an inlet that has dropped many shared frames is empty when the last has left", async () => {
  for (const newest of [false, true]) {
    await using from = await Pipeline.parse(`fakesrc ! ${PICTURES} ! ${Outlet.DESCRIPTION}`);
    await using to = await Pipeline.parse(`${Inlet.describe(2)} ! fakesink sync=false async=false`);
    using outlet = new Outlet(from), inlet = new Inlet(to);
    if (newest) inlet.preferNewest();
    await Promise.all([from.setState("playing"), to.setState("playing")]);
    await until("a format", () => outlet.mode);
    inlet.connect(outlet);
    const wanted = outlet.totals.frames + 200_000;
    await until("the frames", () => outlet.totals.frames > wanted);
    inlet.disconnect();
    assert.ok(inlet.takeDropped() > 0);
    await until("the queue to empty", () => inlet.queuedFrames === 0);
  }
});

Deno.test("a held-up pipeline goes on with the newest frames, and the others are counted", async () => {
  for (const name of [undefined, "mysrc"]) {
    await using from = await Pipeline.parse(`${Inlet.describe(100)} caps=${PICTURES} ! ${Outlet.DESCRIPTION}`);
    const head = name ? `appsrc name=${name}` : Inlet.describe(2);
    await using to = await Pipeline.parse(`${head} ! identity name=taken ! ${FrameQueue.describe(1)}`);
    using camera = new Inlet(from), outlet = new Outlet(from), inlet = new Inlet(to, name), end = new FrameQueue(to);
    using taken = to.element("taken"), entry = to.element(name ?? ownName("inlet"));
    if (!name) inlet.preferNewest();
    await Promise.all([from.setState("playing"), to.setState("playing")]);
    outlet.onFormat(() => inlet.connect(outlet));

    // One frame waits at the end, and a second is held up before it.
    let dropped = 0;
    for (let frame = 1; frame <= 10; frame++) {
      camera.push(new Uint8Array(64).fill(frame), BigInt(frame));
      await until(
        `frame ${frame}`,
        () =>
          Number(taken.getStructure("stats").fields["num-buffers"]) === Math.min(frame, 2) &&
          outlet.totals.frames === frame && Number(entry.get("current-level-buffers")) === 0 &&
          (dropped += inlet.takeDropped()) === Math.max(0, frame - 4) &&
          inlet.queuedFrames === Math.min(2, Math.max(0, frame - 2)),
      );
    }
    const received = [];
    await until("the last frame", () => {
      using frame = end.take();
      if (frame) received.push(frame.copyBytes()[0]);
      return received.at(-1) === 10;
    });
    // A drop is counted just before it happens, so the last may have been spared.
    assert.deepEqual(received.filter((frame) => frame !== 8), [1, 2, 9, 10]);
  }
});
