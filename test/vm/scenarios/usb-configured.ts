// An MJPEG camera that the file names by its node.
import assert from "node:assert/strict";
import { readControls, UsbCamera } from "../guest/devices.ts";
import type { Step } from "../guest/scenario.ts";
import { Server } from "../guest/server.ts";
import { Viewer } from "../guest/viewer.ts";

export default async function (step: Step): Promise<void> {
  await using camera = new UsbCamera("B2", "jpg");
  await using server = await Server.start(`
    [cameras.front]
    source = "v4l2:/dev/video0"
    parameters = { brightness = 50 }
    stream = { width = 160, height = 90, fps = 5 }
  `);

  await step("a configured camera that is absent at the start is served when it arrives, and only once", async () => {
    await server.reaches("front", "offline", /\/dev\/video0 is not there/);
    await camera.plug(1);
    assert.equal(camera.node, "/dev/video0");
    await server.reaches("front", "ready");
    assert.deepEqual(await server.ids(), ["front"]);
    assert.deepEqual(await readControls(camera.node, "brightness"), { brightness: "50" });
  });

  const { rtsp_url, mode } = await server.reaches("front", "ready");
  await using viewer = new Viewer(rtsp_url);

  await step("an MJPEG camera plays as moving H.264", async () => {
    assert.equal(mode?.encoding, "jpeg");
    assert.ok(new Set(await viewer.next(5)).size > 1, "the picture stands still");
    assert.partialDeepStrictEqual(
      await server.request("GET", "/cameras/front/stream"),
      { codec: "h264", passthrough: false, viewers: 1 },
    );
  });

  await step(
    "a camera configured as /dev/video0 is followed to another node, with its settings and viewer",
    async () => {
      await server.set("front", { brightness: 200 });
      await camera.replug(1, () => server.reaches("front", "offline"));
      assert.partialDeepStrictEqual(await server.reaches("front", "ready"), {
        rtsp_url,
        device: { node: camera.node },
      });
      assert.deepEqual(await server.ids(), ["front"]);
      assert.deepEqual(await readControls(camera.node, "brightness"), { brightness: "200" });
      await viewer.next(10);
    },
  );
}
