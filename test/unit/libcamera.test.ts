import assert from "node:assert/strict";
import { propertiesFor } from "../../plugins/libcamera/controls.ts";
import { withoutPadding } from "../../plugins/libcamera/still.ts";

Deno.test("from libcamera 0.5 on, an exposure time goes with its mode, and before that 0 is automatic", () => {
  const sent = (value, hasModes) => propertiesFor("exposure_time_us", { exposure_time_us: value }, () => hasModes);
  assert.deepEqual([sent(500, true), sent(0, true), sent(500, false), sent(0, false)], [
    { "exposure-time-mode": 1, "exposure-time": 500 },
    { "exposure-time-mode": 0 },
    { "exposure-time": 500 },
    { "exposure-time": 0 },
  ]);
});

Deno.test("a photo's rows lose the padding that libcamera 0.4 does not tell of", () => {
  const size = { width: 8, height: 2 };
  const row = (value, bytes, stride) => [...Array(bytes).fill(value), ...Array(stride - bytes).fill(99)];
  const planar = (stride) =>
    [row(1, 8, stride), row(2, 8, stride), row(3, 4, stride / 2), row(4, 4, stride / 2)].flat();
  const paired = (stride) => [row(1, 8, stride), row(2, 8, stride), row(3, 8, stride)].flat();
  for (const [pixel_format, frame] of [["I420", planar], ["NV12", paired]]) {
    for (const stride of [8, 32]) {
      assert.deepEqual([...withoutPadding(Uint8Array.from(frame(stride)), { pixel_format, ...size })], frame(8));
    }
  }
  assert.equal(withoutPadding(new Uint8Array(48), { pixel_format: "RGB", ...size }).length, 48);
});
