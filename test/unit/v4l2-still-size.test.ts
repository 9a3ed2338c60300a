import assert from "node:assert/strict";
import { readOptions } from "../../plugins/v4l2/options.ts";
import { sizedCapture } from "../../plugins/v4l2/still/capture.ts";

const size = (width, height, fps = [30]) => ({ width, height, fps });
const FORMATS = [
  { encoding: "h264", sizes: [size(1920, 1080)] },
  { encoding: "raw", pixel_format: "GRAY8", sizes: [size(2592, 1944)] },
  { encoding: "raw", pixel_format: "YUY2", sizes: [size(640, 480), size(2592, 1944, [2])] },
  { encoding: "jpeg", sizes: [size(640, 480), size(1920, 1080, [60, 30, 15]), size(2592, 1944, [15])] },
];
const NATIVE = {
  quote: (text) => text,
  modeCaps: ({ encoding, pixel_format, width, height, fps }) => `${pixel_format ?? encoding} ${width}x${height}@${fps}`,
};

function captureOf(still_size, { formats = FORMATS, video = undefined, explained = undefined } = {}) {
  const offers = formats.map((format) => ({ node: { path: "node" }, format }));
  const camera = { path: "node", offers, videoMode: () => video, explain: () => Promise.resolve(explained) };
  return sizedCapture(NATIVE, camera, readOptions({ still_size }).stillSize);
}

/** What a capture asks of its shot. */
async function calls(capture, format = "jpeg") {
  const made = [];
  const note = (call) => Promise.resolve(made.push(call));
  await capture({ format, frame: () => note("frame"), releaseDevice: () => note("release"), grab: note });
  return made;
}

const grabs = (frames, mode) => ["release", `v4l2src device=node num-buffers=${frames} ! ${mode}`];

Deno.test("the largest size is grabbed as JPEG, or for a PNG in raw colour, after some frames to settle", async () => {
  assert.deepEqual(await calls(captureOf("max")), grabs(8, "jpeg 2592x1944@15"));
  assert.deepEqual(await calls(captureOf("max"), "png"), grabs(3, "YUY2 2592x1944@2"));
});

Deno.test("video of the right size goes on, unless it is H.264 and the camera has something better", async () => {
  const raw = { encoding: "raw", width: 640, height: 480 };
  assert.deepEqual(await calls(captureOf("640x480", { video: raw })), ["frame"]);
  const video = { encoding: "h264", width: 1920, height: 1080 };
  assert.deepEqual(await calls(captureOf("1920x1080", { video })), grabs(15, "jpeg 1920x1080@30"));
  assert.deepEqual(await calls(captureOf("max", { video, formats: FORMATS.slice(0, 1) })), ["frame"]);
});

Deno.test("a size is taken from a range only on its steps", async () => {
  const side = { min: 16, max: 1001, step: 8 };
  const formats = [{ encoding: "jpeg", sizes: [size(side, side, { min: 1, max: 90 })] }];
  assert.deepEqual(await calls(captureOf("max", { formats })), grabs(15, "jpeg 1000x1000@30"));
  assert.throws(() => captureOf("100x96", { formats }), /no still_size of 100x96; .*16 to 1001 in steps of 8/);
});

Deno.test("a still_size that is malformed or that the camera lacks is refused", () => {
  for (const wrong of ["big", "0x0", "640x", "", 640, true]) assert.throws(() => captureOf(wrong), /must be "max" or/);
  assert.throws(() => captureOf("800x600"), /use "max" or one of 1920x1080, 2592x1944, 640x480$/);
});

Deno.test("a grab that fails gives the device's account of it", async () => {
  const shot = { format: "jpeg", releaseDevice() {}, grab: () => Promise.reject(new Error("Could not read")) };
  await assert.rejects(captureOf("max", { explained: "node was unplugged" })(shot), /unplugged/);
  await assert.rejects(captureOf("max")(shot), /Could not read/);
});
