// USB cameras that come and go under a server with no configuration.
import assert from "node:assert/strict";
import { basename } from "node:path";
import type { Stream } from "../../../src/model/stream.ts";
import { readControls, UsbCamera, usbClip } from "../guest/devices.ts";
import type { Step } from "../guest/scenario.ts";
import { Server } from "../guest/server.ts";
import { checksumsOf, Viewer } from "../guest/viewer.ts";

const ID = "test-camera-a1";
const TWIN_ID = "test-camera-a1-usb-vhci-hcd-0-3";

export default async function (step: Step): Promise<void> {
  await using camera = new UsbCamera("A1");
  await using twin = new UsbCamera("A1", "jpg,h264");
  await using server = await Server.start();

  await step("the test pattern is dropped when a camera arrives", async () => {
    assert.deepEqual(await server.ids(), ["test"]);
    await camera.plug(1);
    const { device } = await server.reaches(ID, "ready");
    assert.deepEqual(await server.ids(), [ID]);
    assert.partialDeepStrictEqual(device, { driver: "uvcvideo", serial: "A1", node: camera.node });
  });

  const { rtsp_url } = await server.reaches(ID, "ready");
  await using viewer = new Viewer(rtsp_url, { keyframesOnly: true });

  await step("a camera's own H.264 reaches the viewer with every pixel unchanged", async () => {
    const [[keyframe], seen] = await Promise.all([usbClip().then(checksumsOf), viewer.next(2)]);
    assert.deepEqual(new Set(seen), new Set([keyframe]));
    const stream = await server.request<Stream>("GET", `/cameras/${ID}/stream`);
    assert.partialDeepStrictEqual(stream, { passthrough: true, encoder: null, viewers: 1 });
  });

  await step("a camera that stalls is noticed, and its viewer resumes", async () => {
    await camera.freeze(() => server.reaches(ID, "error", /no frame for/));
    await server.reaches(ID, "ready");
    await viewer.next(2);
  });

  await step("a discovered camera returns on another port and node with its id, URL, settings and viewer", async () => {
    await server.set(ID, { brightness: 33 });
    await camera.replug(2, () => server.reaches(ID, "offline", /unplugged/));
    const back = await server.reaches(ID, "ready");
    assert.partialDeepStrictEqual(back, { rtsp_url, device: { node: camera.node } });
    assert.deepEqual(back.aliases, [basename(camera.node)]);
    assert.deepEqual(await server.ids(), [ID]);
    assert.deepEqual(await readControls(camera.node, "brightness"), { brightness: "33" });
    await viewer.next(3);
  });

  await step("two cameras of the same model and serial stay apart", async () => {
    await twin.plug(3);
    await server.reaches(TWIN_ID, "ready");
    assert.deepEqual(await server.ids(), [ID, TWIN_ID]);
    await server.set(TWIN_ID, { brightness: 77 });
    assert.deepEqual(await readControls(twin.node, "brightness"), { brightness: "77" });
    assert.deepEqual(await readControls(camera.node, "brightness"), { brightness: "33" });
  });

  await step("a camera with H.264 on a second node is one camera, and streams from that node", async () => {
    const { formats, mode, aliases, device } = await server.reaches(TWIN_ID, "ready");
    assert.deepEqual(formats.map(({ encoding }) => encoding), ["jpeg", "h264"]);
    assert.equal(mode?.encoding, "h264");
    assert.deepEqual(aliases, [basename(twin.node), basename(device!.node!)]);
  });

  await step("a camera keeps its id and streams on when its twin leaves", async () => {
    const { restarts } = await server.reaches(TWIN_ID, "ready");
    await camera.unplug();
    await server.reaches(ID, "offline", /unplugged/);
    assert.equal((await server.reaches(TWIN_ID, "ready")).restarts, restarts);
  });

  await step("the server frees an unplugged camera's node, although a viewer is waiting", () => server.letsGo());

  await step("SIGTERM ends the server cleanly while a camera streams and another is away", async () => {
    assert.equal((await server.process.stop("SIGTERM")).code, 0);
  });
}
