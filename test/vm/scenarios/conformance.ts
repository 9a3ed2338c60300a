// The conformance test that plugin authors run, on the plugins that need a driver.
import assert from "node:assert/strict";
import { checkPlugin } from "../../../src/conformance/mod.ts";
import realsense from "../../../plugins/realsense/mod.ts";
import v4l2 from "../../../plugins/v4l2/mod.ts";
import { UsbCamera } from "../guest/devices.ts";
import type { Step } from "../guest/scenario.ts";

export default async function (step: Step): Promise<void> {
  await using camera = new UsbCamera("D4");
  await camera.plug(1);
  await step("the V4L2 plugin passes the conformance test", async () => {
    assert.ok((await checkPlugin(v4l2)).includes("it records"));
  });
  await camera.unplug();

  await using stereo = new UsbCamera("R4", "z16,grey");
  await stereo.plug(1);
  await step("the RealSense plugin passes the conformance test", async () => {
    assert.ok((await checkPlugin(realsense)).includes("it records"));
  });
  await stereo.unplug();
}
