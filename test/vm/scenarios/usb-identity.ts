// Cameras that are known by udev's link or by their port. It needs udev.
import assert from "node:assert/strict";
import { readControls, UsbCamera } from "../guest/devices.ts";
import { eventually } from "../guest/eventually.ts";
import { run } from "../guest/processes.ts";
import type { Step } from "../guest/scenario.ts";
import { Server } from "../guest/server.ts";

const LINK = "/dev/v4l/by-id/usb-Test_Test_Camera_C3-video-index0";
const [LEFT_ID, RIGHT_ID] = ["test-camera-usb-vhci-hcd-0-2", "test-camera-usb-vhci-hcd-0-3"];
/** Makes file permissions count for root too. */
const UNPRIVILEGED = ["setpriv", "--bounding-set=-dac_override", "--clear-groups"];

export default async function (step: Step): Promise<void> {
  await using linked = new UsbCamera("C3");
  await linked.plug(1);
  await eventually(() => Deno.stat(LINK));
  await run("udevadm", ["settle"]);
  await run("chown", ["nobody", linked.node]);
  await using server = await Server.start(`cameras.front.source = "v4l2:${LINK}"`, UNPRIVILEGED);

  await step("a camera that may not be opened names the group to join, and recovers once it may", async () => {
    await server.reaches("front", "error", /no permission to open \/dev\/video\d+; .* "video" group/);
    await run("chown", ["root", linked.node]);
    await server.reaches("front", "ready");
  });

  await step("a camera configured by udev's link returns under another node", async () => {
    await linked.replug(1, () => server.reaches("front", "offline"));
    assert.equal((await server.reaches("front", "ready")).device?.node, linked.node);
    assert.deepEqual(await server.ids(), ["front"]);
  });
  await linked.unplug();

  await step("identical cameras without serials keep their ids and settings when their nodes swap", async () => {
    await using left = new UsbCamera("");
    await using right = new UsbCamera("");
    const both = (state: "ready" | "offline") =>
      Promise.all([LEFT_ID, RIGHT_ID].map((id) => server.reaches(id, state)));
    await server.letsGo();
    await left.plug(2);
    await right.plug(3);
    await both("ready");
    await server.set(LEFT_ID, { brightness: 11 });
    await server.set(RIGHT_ID, { brightness: 22 });
    const nodes = [left.node, right.node];

    await Promise.all([left.unplug(), right.unplug()]);
    await both("offline");
    await server.letsGo();
    await right.plug(3);
    await left.plug(2);
    assert.deepEqual([right.node, left.node], nodes);
    assert.deepEqual((await both("ready")).map(({ device }) => device?.node), [left.node, right.node]);
    assert.deepEqual(await readControls(left.node, "brightness"), { brightness: "11" });
    assert.deepEqual(await readControls(right.node, "brightness"), { brightness: "22" });
  });
}
