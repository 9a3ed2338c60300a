import assert from "node:assert/strict";
import { readFormats, usableFormats } from "../../plugins/v4l2/formats.ts";
import { findInput } from "../../plugins/v4l2/input.ts";
import { readOptions } from "../../plugins/v4l2/options.ts";
import type { FrameIntervals, FrameSize } from "../../src/native/v4l2/mod.ts";

const seconds = (numerator: number, denominator: number) => ({ numerator, denominator });

function read(...sizes: FrameSize[]) {
  return readFormats({ fourccs: () => Promise.resolve(["MJPG"]), frameSizes: () => Promise.resolve(sizes) });
}

async function rates(intervals: FrameIntervals) {
  return (await read({ width: 640, height: 480, intervals }))[0]?.sizes[0]?.fps;
}

Deno.test("formats have GStreamer's names, each once, without those that cannot be streamed", () => {
  assert.deepEqual(usableFormats(["RG10", "YUYV", "NM12", "NV12", "MJPG", "JPEG", "HEVC"]).map(({ as }) => as), [
    { encoding: "raw", pixel_format: "YUY2" },
    { encoding: "raw", pixel_format: "NV12" },
    { encoding: "jpeg" },
    { encoding: "h265" },
  ]);
});

Deno.test("a format without sizes is not offered", async () => {
  assert.deepEqual(await read(), []);
});

Deno.test("a range of sizes stays a range, unless it has one value", async () => {
  const width = { min: 16, max: 1920, step: 2 };
  assert.deepEqual(await read({ width, height: { min: 480, max: 480, step: 1 }, intervals: [] }), [
    { encoding: "jpeg", sizes: [{ width, height: 480, fps: [] }] },
  ]);
});

Deno.test("listed intervals become exact rates", async () => {
  assert.deepEqual(await rates([seconds(1001, 30000), seconds(2, 25)]), [30000 / 1001, 12.5]);
});

Deno.test("continuous intervals become a range of rates", async () => {
  assert.deepEqual(await rates({ min: seconds(1, 90), max: seconds(2, 1) }), { min: 0.5, max: 90 });
});

Deno.test("stepwise intervals become a list of rates", async () => {
  assert.deepEqual(await rates({ min: seconds(1, 60), max: seconds(1, 15), step: seconds(1, 60) }), [60, 30, 20, 15]);
});

Deno.test("an input is found by its name in any case, else by its index", () => {
  const inputs = ["1", "HDMI"].map((name, index) => ({ index, name, hasTimings: false }));
  assert.deepEqual(["hdmi", 1, "1", "0"].map((wanted) => findInput("/dev/video0", inputs, wanted).index), [1, 1, 0, 0]);
  assert.throws(() => findInput("/dev/video0", inputs, "SDI"), /no input "SDI"; it has 0 \("1"\), 1 \("HDMI"\)/);
});

Deno.test("options other than an input's name or index are refused", () => {
  assert.equal(readOptions({ input: 0 }).input, 0);
  assert.throws(() => readOptions({ imput: 1 }), /unknown option "imput"/);
  assert.throws(() => readOptions({ input: true }), /a name or an index/);
});
