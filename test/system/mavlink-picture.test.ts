import assert from "node:assert/strict";
import { fly, photosOf, serveTiny } from "../support/mavlink-autopilot.ts";
import { eventually } from "../support/mavlink-station.ts";
import { assertNear } from "../support/media.ts";

const [SET_ZOOM, STEP, RATE, PERCENT] = [531, 0, 1, 2];
const optics = { focal_length_mm: 3.2, sensor_width_mm: 6.4, sensor_height_mm: 4.8 };

Deno.test("a camera without a zoom offers the digital one, and its field of view follows the picture", async () => {
  await using app = await serveTiny({ optics });
  const station = await app.station();
  const zoom = async () => (await app.rest("/cameras/front/picture")).zoom;
  const assertAngles = async (...sidesMm) => {
    const { hfov, vfov } = await station.ask("CAMERA_FOV_STATUS", 512, [271]);
    const degrees = sidesMm.map((mm) => 2 * Math.atan(mm / 2 / optics.focal_length_mm) * 180 / Math.PI);
    [hfov, vfov].forEach((angle, index) => assertNear(angle, degrees[index], 0.01));
  };
  await assertAngles(6.4, 4.8);

  assert.equal(await station.command(SET_ZOOM, [PERCENT, 100]), 0);
  assert.equal(await zoom(), 8);
  assert.equal(await station.command(SET_ZOOM, [STEP, -1]), 0);
  await station.next("CAMERA_SETTINGS", ({ zoomLevel }) => zoomLevel === 95);
  assert.equal(await station.command(SET_ZOOM, [PERCENT, 101]), 2);
  assert.equal(await station.command(SET_ZOOM, [RATE, -1]), 0);
  await eventually("the zoom to go out", async () => await zoom() < 6);
  assert.equal(await station.command(SET_ZOOM, [RATE, 0]), 0);

  await app.rest("/cameras/front/picture", "PATCH", { zoom: 2, rotate: 90 });
  await station.next("CAMERA_SETTINGS", ({ zoomLevel }) => Math.abs(zoomLevel - 100 / 3) < 0.01);
  await assertAngles(2.4, 3.2);
  const { resolution_h, resolution_v } = await station.ask("CAMERA_INFORMATION", 512, [259]);
  assert.deepEqual([resolution_h, resolution_v], [48, 64]);

  // A reset of the camera's settings leaves the rotation, which belongs to how it is mounted.
  assert.equal(await station.command(529, [1]), 0);
  assert.deepEqual(await app.rest("/cameras/front/picture"), { crop: null, zoom: 1, rotate: 90, flip: "none" });
});

Deno.test("a geotag's attitude is that of the picture", async () => {
  await using app = await serveTiny({ mavlink: { mounting: { roll_deg: 180 } } });
  using _pilot = await fly(app, { roll: 10, pitch: -5, yaw: 30 });
  const rolls = [[{}, -170], [{ rotate: 180 }, 10], [{ flip: "vertical" }, 10], [{ flip: "horizontal" }, -170]];
  // What was at the sensor's left is at the top after a clockwise quarter turn, as if the camera had rolled to the left.
  for (const [picture, roll] of [...rolls, [{ rotate: 90 }, 100], [{ rotate: 270 }, -80]]) {
    await app.rest("/cameras/front/picture", "PATCH", { rotate: 0, flip: "none", ...picture });
    await app.rest("/cameras/front/photos", "POST");
    const { yaw_deg, pitch_deg, roll_deg } = (await photosOf(app)).at(-1).attitude;
    [30, -5, roll].forEach((angle, index) => assertNear([yaw_deg, pitch_deg, roll_deg][index], angle, 0.01));
  }
});
