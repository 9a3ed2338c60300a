import assert from "node:assert/strict";
import { photosOf, serveTiny, settledPhotos, TINY } from "../support/mavlink-autopilot.ts";
import { cString, valueOf } from "../support/mavlink-codec.ts";
import { rig, serve } from "../support/mavlink-server.ts";
import { eventually } from "../support/mavlink-station.ts";
import { assertNear, inspectVideo } from "../support/media.ts";
import { tempFolder } from "../support/process.ts";

const UNKNOWN = 2 ** 31 - 1;
const captured = (station, index) => station.next("CAMERA_IMAGE_CAPTURED", ({ image_index }) => image_index === index);
const status = (station, wanted) =>
  station.next("CAMERA_CAPTURE_STATUS", (got) => Object.entries(wanted).every(([key, value]) => got[key] === value));

async function statusOf(url, options) {
  const response = await fetch(url, options);
  await response.body?.cancel();
  return response.status;
}

Deno.test("QGroundControl takes photos, a time-lapse and a video, and hears of each change", async () => {
  await using folder = await tempFolder();
  await using app = await serveTiny({}, { data_dir: folder.path });
  const station = await app.station();
  assert.equal((await station.ask("CAMERA_INFORMATION", 512, [259])).flags, 1 | 2 | 4 | 8 | 16 | 64 | 256);
  const disk = await station.ask("STORAGE_INFORMATION", 525, [0, 1]);
  assert.deepEqual([disk.storage_id, disk.storage_count, disk.status, cString(disk.name)], [1, 1, 2, "Media"]);
  assertNear(disk.total_capacity, (await app.rest("/storage")).total_bytes / 2 ** 20, 1);
  const idle = await station.ask("CAMERA_CAPTURE_STATUS", 527, [1]);
  assert.deepEqual([idle.image_status, idle.video_status, idle.image_count], [0, 0, 0]);
  assert.ok(idle.available_capacity > 0);

  for (const index of [0, 1]) {
    assert.equal(await station.command(2000, [0, 0, 1, 0]), 0);
    const image = await captured(station, index);
    assert.deepEqual([image.capture_result, image.lat, image.lon, image.qw], [1, UNKNOWN, UNKNOWN, NaN]);
    assert.equal(Number(image.time_utc) / 1000, Date.parse((await photosOf(app))[index].taken_at));
    await status(station, { image_status: 0, image_count: index + 1 });
  }

  assert.equal(await station.command(2000, [0, 0.125, 0, 0]), 0);
  await status(station, { image_status: 3, image_interval: 0.125 });
  await captured(station, 3);
  assert.equal(await station.command(2001), 0);
  await status(station, { image_status: 0, image_count: (await settledPhotos(app, station)).length });

  station.skipAll();
  assert.deepEqual([await station.command(2500, [0, 10]), await station.command(2500, [0, 10])], [0, 0]);
  await station.next("CAMERA_CAPTURE_STATUS", (got) => got.video_status === 1 && got.recording_time_ms > 700);
  assert.equal(await station.command(526, [1, 1]), 1);
  assert.deepEqual([await station.command(2501), await station.command(2501)], [0, 0]);
  await status(station, { video_status: 0, recording_time_ms: 0 });
  const { items } = await app.rest("/media?kind=video");
  assert.equal(items.length, 1);
  assert.equal((await inspectVideo(`${folder.path}/media/${items[0].file}`)).size, "64x48");
});

Deno.test("starts and stops that crowd each other end in the state that was asked for last", async () => {
  await using app = await serveTiny();
  const station = await app.station();
  for (
    const [ids, state] of [[[2500, 2501], "stopped"], [[2500, 2500, 2501, 2500], "recording"], [
      [2501, 2500, 2501],
      "stopped",
    ]]
  ) {
    station.write(new Uint8Array(ids.flatMap((id) => [...station.frame("COMMAND_LONG", station.commandFields(id))])));
    for (const id of ids) await station.finalAck(id);
    assert.equal((await app.rest("/cameras/front/recording")).state, state);
  }
  for (const id of [2000, 2001]) station.send("COMMAND_LONG", station.commandFields(id, [0, 60, 0]));
  assert.deepEqual([(await station.finalAck(2000)).result, (await station.finalAck(2001)).result], [0, 0]);
  assert.equal((await app.rest("/cameras/front/photos")).running, false);
});

Deno.test("what REST does reaches MAVLink, and a photo's URL opens that file and nothing else", async () => {
  await using app = await serveTiny();
  const station = await app.station();
  await station.settle();
  const [first, second] = [
    await app.rest("/cameras/front/photos", "POST"),
    await app.rest("/cameras/front/photos", "POST"),
  ];
  await app.rest("/cameras/front/photos", "POST", { interval_s: 60 });
  await status(station, { image_status: 3, image_interval: 60, image_count: 3 });
  await app.rest("/cameras/front/recording", "POST");
  await status(station, { video_status: 1 });

  // A proxy header makes the request count as another machine's.
  const remote = { headers: { "x-forwarded-for": "192.0.2.2" } };
  const url = cString((await captured(station, 0)).file_url);
  assert.deepEqual(await (await fetch(url, remote)).bytes(), await (await fetch(app.origin + first.url)).bytes());
  const changed = [url.replace(`/${first.id}/`, `/${second.id}/`), url.replace(`/${first.id}/`, "/999/"), `${url}x`];
  for (const other of changed) assert.equal(await statusOf(other, remote), 403);
  assert.equal(await statusOf(url, { ...remote, method: "DELETE" }), 401);
  const bearer = { headers: { ...remote.headers, authorization: `Bearer ${url.split("/").at(-1).slice(0, -4)}` } };
  assert.equal(await statusOf(app.origin + first.url, bearer), 401);
});

Deno.test("MAVSDK's retransmissions make one photo, and it recovers the image log after a restart", async () => {
  await using folder = await tempFolder();
  const mavsdk = { unused: NaN };
  {
    await using app = await serveTiny({}, { data_dir: folder.path });
    const station = await app.station({ system: 245 });
    for (const sequence of [0, 1, 1, 2, 1]) {
      station.send("COMMAND_LONG", station.commandFields(2000, [0, 0, 1, sequence], mavsdk));
    }
    for (let count = 0; count < 5; count++) assert.equal((await station.finalAck(2000)).result, 0);
    assert.equal((await settledPhotos(app, station)).length, 3);
  }
  await using app = await serveTiny({}, { data_dir: folder.path });
  const station = await app.station({ system: 245 });
  assert.equal((await station.ask("CAMERA_CAPTURE_STATUS", 512, [262], mavsdk)).image_count, 3);
  await station.ask("VIDEO_STREAM_INFORMATION", 512, [270], mavsdk);
  assert.equal(await station.command(512, [263], mavsdk), 2);
  const image = await station.ask("CAMERA_IMAGE_CAPTURED", 2002, [1], mavsdk);
  assert.deepEqual([image.image_index, await statusOf(cString(image.file_url))], [1, 200]);
  for (const [params, indexes] of [[[-1], [0, 1, 2]], [[1, -1], [1, 2]], [[0, 1], [0, 1]], [[2, 0], [2]]]) {
    assert.equal(await station.command(512, [263, ...params]), 0);
    for (const index of indexes) assert.equal((await station.next("CAMERA_IMAGE_CAPTURED")).image_index, index);
  }
  for (const params of [[3], [-2], [0.5], [2, 1]]) assert.equal(await station.command(512, [263, ...params]), 2);

  await statusOf(`${app.origin}/api/v1/media/${(await photosOf(app))[1].id}`, { method: "DELETE" });
  assert.equal(cString((await station.ask("CAMERA_IMAGE_CAPTURED", 2002, [1])).file_url), "");
  assert.equal(await station.command(2000, [0, 0, 1, 0], mavsdk), 0);
  await captured(station, 3);
});

Deno.test("ArduPilot's broadcasts and PX4's three messages each make one photo", async () => {
  await using app = await serveTiny();
  const ardupilot = await app.station({ system: 1, component: 1, target: [0, 0] });
  for (const sequence of [1, 2]) assert.equal(await ardupilot.command(2000, [0, 0, 1, sequence]), 0);
  const older = await app.station({ system: 1, component: 2, target: [0, 0] });
  for (let count = 0; count < 2; count++) assert.equal(await older.command(203, [0, 0, 0, 0, 1]), 0);
  const px4 = await app.station({ system: 1, component: 3 });
  px4.write(
    new Uint8Array([
      ...px4.frame("CAMERA_TRIGGER", { seq: 1 }),
      ...px4.frame("COMMAND_LONG", px4.commandFields(2000, [100, 0, 1, NaN])),
      ...px4.frame("COMMAND_LONG", px4.commandFields(203, [NaN, NaN, NaN, NaN, 1], { unused: NaN, target_system: 0 })),
      ...px4.frame("COMMAND_LONG", px4.commandFields(2000, [100, 0, 1, NaN], { confirmation: 1 })),
    ]),
  );
  assert.equal(await px4.command(206, [10, 0, 1]), 3);
  assert.equal((await settledPhotos(app, px4)).length, 5);
});

Deno.test("a shot that fails is refused once and logged, and so is bad input without a shot", async () => {
  await using app = await serveTiny({}, { storage: { reserve_mb: 10_000_000 } });
  const station = await app.station();
  assert.equal((await station.ask("STORAGE_INFORMATION", 512, [261])).available_capacity, 0);
  for (const confirmation of [0, 1]) assert.equal(await station.command(2000, [0, 0, 1, 1], { confirmation }), 4);
  const image = await captured(station, 0);
  assert.deepEqual([image.capture_result, cString(image.file_url)], [0, ""]);
  assert.equal(await station.command(2500), 4);
  const bad = [[2000, 0, 0.01, 5], [2000, 0, 0, 5], [2000, 0, 1, -1], [2000, 0, Infinity, 0], [2000, 101, 0, 1]];
  for (const [id, ...params] of [...bad, [2500, 2], [2500, 0, -1], [2501, 2], [525, 2], [526, 2, 1], [526, 1, 7]]) {
    assert.equal(await station.command(id, params), 2, `${id} ${params}`);
  }
  for (const [id, ...params] of [[532, 2, 50], [532, 4], [203, 0, 5]]) {
    assert.equal(await station.command(id, params), 3);
  }
  assert.equal((await station.ask("CAMERA_CAPTURE_STATUS", 527)).image_count, 1);
});

Deno.test("formatting deletes this camera's media and image log, and no other file", async () => {
  await using folder = await tempFolder();
  const cameras = { front: { source: TINY, mavlink: { component_id: 100 } }, rear: { source: TINY } };
  await using app = await serveTiny({}, { data_dir: folder.path, cameras });
  const station = await app.station();
  const kept = await app.rest("/cameras/rear/photos", "POST");
  await app.rest("/cameras/front/recording", "POST");
  await app.rest("/cameras/front/photos", "POST");
  await app.rest("/cameras/front/recording", "DELETE");
  const files = `${folder.path}/media/00000`;
  await Deno.writeTextFile(`${files}/notes.txt`, "mine");

  assert.equal((await station.ask("CAMERA_CAPTURE_STATUS", 526, [1, 0, 1])).image_count, 0);
  assert.equal((await app.rest("/media")).items.length, 3);
  assert.equal((await station.ask("STORAGE_INFORMATION", 526, [1, 1, 1])).status, 2);
  assert.deepEqual((await app.rest("/media")).items, [kept]);
  assert.deepEqual([...Deno.readDirSync(files)].map(({ name }) => name).sort(), [kept.file.slice(6), "notes.txt"]);
});

Deno.test("mode, zoom and focus drive the device, in one state with REST", async () => {
  const device = { mode: "video", zoom: 0, focus: 0, focusings: 0 };
  const level = (name, step) => ({ get: () => device[name], set: (to) => device[name] = step * Math.round(to / step) });
  const still = {
    setMode: (mode) => device.mode = mode,
    zoom: level("zoom", 1),
    focus: level("focus", 25),
    autofocus: () => device.focusings++,
  };
  const optics = { focal_length_mm: 4, sensor_width_mm: 8, sensor_height_mm: 6 };
  await using app = await serve({ cameras: { front: { optics } } }, {
    cameras: Object.assign(rig("front"), { still }),
  });
  const station = await app.station();
  const { flags, focal_length, sensor_size_h, sensor_size_v } = await station.ask("CAMERA_INFORMATION", 521);
  assert.deepEqual([flags & (64 | 128), focal_length, sensor_size_h, sensor_size_v], [64 | 128, 4, 8, 6]);
  await eventually("the zoom to be read", async () => (await station.ask("CAMERA_SETTINGS", 522)).zoomLevel === 0);
  const view = await station.ask("CAMERA_FOV_STATUS", 512, [271]);
  assert.deepEqual([view.hfov, view.vfov.toFixed(2), view.lat_camera], [90, "73.74", UNKNOWN]);
  assert.equal((await station.ask("VIDEO_STREAM_STATUS", 2505)).hfov, 90);

  assert.deepEqual([await station.command(530, [0, 0]), device.mode], [0, "still"]);
  assert.equal((await app.rest("/cameras/front/still")).mode, "still");
  station.skipAll();
  await app.rest("/cameras/front/still", "PATCH", { mode: "video", zoom: 10 });
  await station.next("CAMERA_SETTINGS", ({ mode_id, zoomLevel }) => mode_id === 1 && zoomLevel === 10);
  assert.equal(valueOf(await station.readParameter("CAM_MODE")), 1);
  assert.deepEqual([(await station.setParameter("CAM_MODE", 5, 0)).param_result, device.mode], [0, "still"]);
  assert.equal(await station.command(512, [271]), 2);

  assert.equal((await station.ask("CAMERA_SETTINGS", 531, [2, 80])).zoomLevel, 80);
  assert.equal((await station.ask("CAMERA_SETTINGS", 531, [0, 1])).zoomLevel, 85);
  assert.deepEqual([await station.command(531, [0, 1], { confirmation: 1 }), device.zoom], [0, 85]);
  assert.equal((await station.ask("CAMERA_SETTINGS", 532, [0, 1])).focusLevel, 25);
  assert.equal(await station.command(531, [1, 1]), 0);
  await station.next("CAMERA_SETTINGS", ({ zoomLevel }) => zoomLevel === 100);
  assert.equal(await station.command(531, [1, -0.5]), 0);
  await eventually("the zoom to go back", () => device.zoom < 100);
  assert.equal(await station.command(531, [1, 0]), 0);
  const stoppedAt = (await app.rest("/cameras/front/still", "PATCH", {})).zoom;
  assert.deepEqual([await station.command(532, [4]), device.focusings], [0, 1]);
  for (const [id, ...params] of [[531, 2, 101], [531, 2, NaN], [531, 1, 2], [531, 3, 50], [532, 3, 1], [532, 6]]) {
    assert.equal(await station.command(id, params), 2);
  }
  for (let count = 0; count < 3; count++) await app.rest("/cameras/front/photos", "POST");
  assert.equal(device.zoom, stoppedAt);
});
