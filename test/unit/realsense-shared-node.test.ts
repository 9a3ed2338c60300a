import assert from "node:assert/strict";
import { setImmediate as turn } from "node:timers/promises";
import { SharedNode } from "../../plugins/realsense/shared-node.ts";

const SMALL = { fourcc: "Y8I ", width: 320, height: 240, fps: 30 };
const LARGE = { ...SMALL, width: 640, height: 480 };

/** A node whose frames tell their width by their stride. */
function fakeNode() {
  const device = { events: [] as string[], unplugged: false };
  const node = new SharedNode(({ width }) => {
    device.events.push(`start ${width}`);
    return Promise.resolve({
      async read() {
        await turn();
        if (device.unplugged) throw new Error("unplugged");
        return { data: new Uint8Array(1), strideBytes: width };
      },
      [Symbol.asyncDispose]: () => turn().then(() => void device.events.push("stop")),
    });
  });
  return { device, node };
}

Deno.test("two views get the same frames from one stream, which stops when the last has left", async () => {
  const { device, node } = fakeNode();
  const [left, right] = [node.tap(SMALL), node.tap(SMALL)];
  const [first, second] = await Promise.all([left.next(), right.next()]);
  assert.equal(first, second);
  await left[Symbol.asyncDispose]();
  await assert.rejects(left.next(), /stopped/);
  await right.next();
  await right[Symbol.asyncDispose]();
  assert.deepEqual(device.events, ["start 320", "stop"]);
});

Deno.test("views that want different sizes settle on the larger after one restart", async () => {
  const { device, node } = fakeNode();
  await using ousted = node.tap(SMALL);
  await ousted.next();
  await using large = node.tap(LARGE);
  await assert.rejects(ousted.next(), /changed the format/);
  await using back = node.tap(SMALL);
  assert.deepEqual(back.format, LARGE);
  assert.deepEqual([(await back.next()).strideBytes, (await large.next()).strideBytes], [640, 640]);
  assert.deepEqual(device.events, ["start 320", "stop", "start 640"]);
});

Deno.test("a failure reaches both views, and the first to return starts the node again", async () => {
  const { device, node } = fakeNode();
  await using left = node.tap(SMALL);
  await using right = node.tap(SMALL);
  device.unplugged = true;
  await assert.rejects(left.next(), /unplugged/);
  await assert.rejects(right.next(), /unplugged/);
  device.unplugged = false;
  await using again = node.tap(SMALL);
  await again.next();
  assert.deepEqual(device.events, ["start 320", "stop", "start 320"]);
});
