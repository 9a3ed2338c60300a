// Photos, recordings and still controls of USB cameras. They share one server, since it is slow to start.
import assert from "node:assert/strict";
import type { Recording } from "../../../src/model/capture.ts";
import type { MediaItem } from "../../../src/model/media.ts";
import { readControls, UsbCamera, usbFrames } from "../guest/devices.ts";
import { eventually } from "../guest/eventually.ts";
import { assertPlayable, scanOf, tagsOf, takePhoto } from "../guest/media.ts";
import type { Step } from "../guest/scenario.ts";
import { Server } from "../guest/server.ts";
import { Viewer } from "../guest/viewer.ts";

const LENS = { zoom_absolute: "200", focus_absolute: "200", focus_automatic_continuous: "0" };
const TAGS = { FileType: "JPEG", Make: "Test", Model: "Test Camera" };
const CONFIG = `
  storage.reserve_mb = 1
  [cameras.test-camera-mjpeg]
  stream = { width = 160, height = 90, fps = 5 }
  [cameras.test-camera-h264]
  recording = { pre_roll_s = 1 }
  [cameras.test-camera-large]
  options = { still_size = "max" }
  [cameras.test-camera-large264]
  options = { still_size = "1280x720" }
`;

export default async function (step: Step): Promise<void> {
  await using server = await Server.start(CONFIG);
  await checkMjpegCamera(step, server);
  await checkH264Camera(step, server);
  await checkLargeStills(step, server);
}

async function checkMjpegCamera(step: Step, server: Server): Promise<void> {
  const id = "test-camera-mjpeg";
  const still = `/cameras/${id}/still`;
  await using camera = new UsbCamera("MJPEG", "jpg");
  await camera.plug(1);
  await server.reaches(id, "ready");
  const controls = (...names: string[]) => readControls(camera.node, ...names);

  await step("zoom and focus reach the camera, and setting the focus ends its autofocus", async () => {
    assert.deepEqual(await server.request("PATCH", still, { zoom: 25, focus: 20.5 }), {
      capabilities: ["autofocus", "focus", "zoom", "shake_risk", "photo_settings"],
      zoom: 25,
      focus: 20,
      shake_risk: "high",
    });
    assert.deepEqual(await controls(...Object.keys(LENS)), LENS);
  });

  await step("photo settings are written modes first, all or none, and the shake risk follows", async () => {
    const before = await server.request("GET", `${still}/settings`);
    assert.deepEqual(before, { "exp-mode": 3, "exp-absolute": 250 });
    const refused = await server.fetch("PUT", `${still}/settings`, { "exp-absolute": 9999, "exp-mode": 1 });
    assert.match(await refused.text(), /exp-absolute takes whole numbers from 3 to 2047; got 9999/);
    assert.deepEqual(await server.request("GET", `${still}/settings`), before);
    await server.request("PUT", `${still}/settings`, { "exp-absolute": 20, "exp-mode": 1 });
    assert.deepEqual(await controls("exposure_time_absolute"), { exposure_time_absolute: "20" });
    assert.partialDeepStrictEqual(await server.request("GET", still), { shake_risk: "low" });
    await server.request("PUT", `${still}/settings`, before);
    assert.match((await controls("auto_exposure")).auto_exposure!, /^3/);
  });

  await step("an MJPEG camera's photo is one of its frames, not encoded again", async () => {
    const photo = await takePhoto(server, id);
    const frames = await Promise.all(usbFrames("jpg").map(scanOf));
    assert.ok(frames.includes(await scanOf(photo)), "it is none of the camera's frames");
  });

  await step("an encoded recording goes on in a second file after a replug, and both play", async () => {
    await recordAcrossReplug(server, id, camera, "160x90");
  });

  await step("zoom and focus are set again after a replug, and autofocus turns the camera's own on", async () => {
    assert.deepEqual(await controls(...Object.keys(LENS)), LENS);
    await server.request("POST", `${still}/autofocus`);
    assert.deepEqual(await controls("focus_automatic_continuous"), { focus_automatic_continuous: "1" });
  });
}

async function checkH264Camera(step: Step, server: Server): Promise<void> {
  const id = "test-camera-h264";
  await using camera = new UsbCamera("H264", "h264");
  await camera.plug(1);
  await server.reaches(id, "ready");

  await step(
    "a recording of the camera's own H.264 with pre-roll goes on after a replug, and both files play",
    async () => {
      await recordAcrossReplug(server, id, camera, "640x360");
    },
  );

  await step("a camera with only H.264 gives a JPEG with its make and model", async () => {
    assert.deepEqual(await tagsOf(await takePhoto(server, id)), { ...TAGS, ImageSize: "640x360" });
  });
}

async function checkLargeStills(step: Step, server: Server): Promise<void> {
  await step("a full-sensor still is the camera's own JPEG, and a connected viewer resumes", async () => {
    const id = "test-camera-large";
    await using camera = new UsbCamera("LARGE", "jpg-hd+h264");
    await camera.plug(1);
    const { rtsp_url, mode } = await server.reaches(id, "ready");
    await using viewer = new Viewer(rtsp_url, { keyframesOnly: true });
    const [keyframe] = await viewer.next(1);
    const photo = await takePhoto(server, id);
    assert.equal(await scanOf(photo), await scanOf(usbFrames("jpg", "hd")[0]!));
    assert.partialDeepStrictEqual(await server.reaches(id, "ready"), { mode, restarts: 0 });
    assert.deepEqual(new Set(await viewer.next(2)), new Set([keyframe]));
  });

  const id = "test-camera-large264";

  await step("a still_size that the camera lacks is an error that lists the sizes that it has", async () => {
    await using camera = new UsbCamera("LARGE264", "h264");
    await camera.plug(1);
    await server.reaches(id, "error", /has no still_size of 1280x720; use "max" or one of 640x360$/);
  });

  await step("a still_size that only H.264 has is decoded", async () => {
    await using camera = new UsbCamera("LARGE264", "h264-hd");
    await camera.plug(1);
    assert.equal((await server.reaches(id, "ready")).mode?.width, 640);
    assert.deepEqual(await tagsOf(await takePhoto(server, id)), { ...TAGS, ImageSize: "1280x720" });
  });
}

async function recordAcrossReplug(server: Server, id: string, camera: UsbCamera, size: string): Promise<void> {
  const path = `/cameras/${id}/recording`;
  const reaches = (check: (recording: Recording) => boolean) =>
    eventually(async () => {
      const recording = await server.request<Recording>("GET", path);
      assert.ok(check(recording), JSON.stringify(recording));
      return recording;
    }, server.process);

  await server.request("POST", path, {});
  await reaches(({ elapsed_s }) => elapsed_s >= 1);
  await camera.replug(1, () => reaches(({ state }) => state === "waiting"));
  const resumed = await reaches(({ state, files }) => state === "recording" && files === 2);
  await reaches(({ elapsed_s }) => elapsed_s >= resumed.elapsed_s + 1);
  await server.request("DELETE", path);

  const { items } = await server.request<{ items: MediaItem[] }>("GET", `/media?camera=${id}&kind=video`);
  assert.deepEqual(items.map(({ complete }) => complete), [true, true]);
  await Promise.all(items.map((item) => assertPlayable(server, item, size)));
  await server.letsGo();
  assert.equal((await server.reaches(id, "ready")).device?.node, camera.node);
}
