// Each test says what one client says, in that client's order and with its quirks.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { cString, valueOf } from "../support/mavlink-codec.ts";
import { rig, serve, xpath } from "../support/mavlink-server.ts";
import { eventually, Station } from "../support/mavlink-station.ts";
import { run, tempFolder } from "../support/process.ts";

async function namesIn(xml) {
  return [...(await xpath(xml, "//parameter/@name")).matchAll(/"(.*)"/g)].map(([, name]) => name);
}

Deno.test("QGroundControl finds the camera, its settings and a stream that plays", async () => {
  await using app = await serve();
  const station = await app.station();
  const information = await station.ask("CAMERA_INFORMATION", 512, [259]);
  assert.deepEqual([information.vendor_name, information.model_name].map(cString), ["Acme 4 & Söhne", "Eye 1"]);
  assert.deepEqual(
    [information.resolution_h, information.resolution_v, information.firmware_version, information.focal_length],
    [320, 240, 0x030201, NaN],
  );
  assert.equal(information.flags & (4 | 256), 4 | 256);

  const xml = await (await fetch(cString(information.cam_definition_uri))).text();
  assert.equal(await xpath(xml, "string(//definition/@version)"), `${information.cam_definition_version}`);
  assert.deepEqual((await station.listParameters()).map(({ param_id }) => cString(param_id)), await namesIn(xml));

  const settings = await station.ask("CAMERA_SETTINGS", 522, [1]);
  assert.deepEqual([settings.mode_id, settings.zoomLevel, settings.focusLevel], [1, 0, NaN]);
  assert.equal(await station.command(512, [271]), 2);
  assert.equal((await station.setParameter("CAM_MODE", 5, 0)).param_result, 0);
  await station.next("CAMERA_SETTINGS", ({ mode_id }) => mode_id === 0);

  const stream = await station.ask("VIDEO_STREAM_INFORMATION", 2504, [0]);
  assert.deepEqual([stream.stream_id, stream.count, stream.type, stream.encoding, stream.flags], [1, 1, 0, 1, 1]);
  assert.equal((await station.setParameter("STREAM_SIZE", 6, 1600120)).param_result, 0);
  await station.next("VIDEO_STREAM_STATUS", ({ resolution_h }) => resolution_h === 160);
  const show =
    "-v error -rtsp_transport tcp -analyzeduration 1 -show_entries stream=codec_name,width,height -of csv=p=0";
  const { stdout, stderr } = await run("ffprobe", [...show.split(" "), cString(stream.uri)]);
  assert.equal(stdout.trim(), "h264,160,120", stderr);
});

Deno.test("QGroundControl gets the definition over a serial link alone", async () => {
  await using folder = await tempFolder();
  await using station = Station.serial(`${folder.path}/tty`);
  await using app = await serve({ mavlink: { endpoints: [`serial:${folder.path}/tty:921600`] } });
  await station.next("HEARTBEAT");
  const uri = cString((await station.ask("CAMERA_INFORMATION", 521, [1])).cam_definition_uri);
  const overHttp = await (await fetch(`${app.origin}/api/v1/cameras/front/definition.xml`)).text();
  assert.equal(await station.download(uri.replace("mftp://", "/")), overHttp);
});

Deno.test("MAVSDK is served although it sends NaN, reads the file piece by piece and never lists", async () => {
  await using app = await serve({ mavlink: { definition_transport: "ftp" } });
  const station = await app.station({ system: 245 });
  const unused = { unused: NaN };
  const uri = cString((await station.ask("CAMERA_INFORMATION", 512, [259], unused)).cam_definition_uri);
  const { session, data } = await station.ftp(4, { data: `${uri.slice("mftp://".length)}\0` });
  const parts = [];
  for (let offset = 0; offset < data.readUInt32LE(); offset += 239) {
    parts.push((await station.ftp(5, { session, offset, size: 239 })).data);
  }
  assert.equal((await station.ftp(1, { session })).error, 0);
  for (const name of await namesIn(Buffer.concat(parts).toString())) await station.readParameter(name);

  assert.equal(await station.command(530, [NaN, 0], unused), 0);
  assert.equal(valueOf(await station.readParameter("CAM_MODE")), 0);
  assert.equal((await station.ask("VIDEO_STREAM_INFORMATION", 512, [269], unused)).stream_id, 1);
  const status = await station.ask("VIDEO_STREAM_STATUS", 512, [270], unused);
  assert.deepEqual([status.framerate, status.resolution_h, status.bitrate], [5, 320, 100_000]);
});

Deno.test("autopilots' broadcasts are obeyed, and those that are for others get no answer", async () => {
  await using app = await serve();
  const station = await app.station({ system: 1, component: 1 });
  const everyone = { target_system: 0, target_component: 0 };
  await station.ask("CAMERA_INFORMATION", 512, [259], everyone);
  assert.equal(await station.command(530, [100, 0], { target_component: 0 }), 0);
  for (
    const fields of [
      station.commandFields(400, [1], everyone),
      station.commandFields(512, [148], everyone),
      station.commandFields(511, [30, 100_000], everyone),
      station.commandFields(530, [101, 1], everyone),
      station.commandFields(530, [1, 1], everyone),
      station.commandFields(530, [0, 1], { target_component: 101 }),
      station.commandFields(530, [0, 1], { target_system: 2 }),
    ]
  ) station.send("COMMAND_LONG", fields);
  assert.equal((await station.ask("CAMERA_SETTINGS", 512, [260])).mode_id, 0);
  await station.settle();
  assert.deepEqual(station.untaken("COMMAND_ACK"), []);

  station.send("COMMAND_INT", { ...station.targetFields, command: 530, param2: 1, x: 2 ** 31 - 1 }, { version: 1 });
  assert.equal((await station.finalAck(530)).result, 0);
  await station.next("CAMERA_SETTINGS", ({ mode_id }) => mode_id === 1);
});

Deno.test("commands with bad parameters are denied, and the log says why", async () => {
  await using app = await serve();
  const station = await app.station();
  const bad = [[530, 0, 7], [530, 0, 0.5], [530, 101, 0], [512, 269, 2], [2505, 2], [2502, 9], [511, 270, 1e5, 3], [
    512,
    NaN,
  ]];
  for (const [command, ...params] of bad) {
    assert.equal(await station.command(command, params), 2, `${[command, params]}`);
  }
  assert.ok(app.lines.some((line) => line.includes("expected mode 0 (photo) or 1 (video), got 7")));
});

Deno.test("a slow reset is reported as in progress, and PX4's retransmissions do not repeat it", async () => {
  await using app = await serve();
  const station = await app.station({ system: 1, component: 1 });
  await station.setParameter("brightness", 6, 9);
  await station.setParameter("STREAM_BITRATE", 6, 777);
  await station.setParameter("CAM_MODE", 5, 0);
  const { promise, resolve } = Promise.withResolvers();
  app.cameras.gate = promise;
  station.send("COMMAND_LONG", station.commandFields(529, [1]));
  await station.next("COMMAND_ACK", ({ result }) => result === 5);
  station.send("COMMAND_LONG", station.commandFields(529, [1], { confirmation: 1 }));
  await station.next("COMMAND_ACK", ({ result }) => result === 5);
  resolve();
  assert.equal((await station.finalAck(529)).result, 0);
  assert.equal(await station.command(529, [1], { confirmation: 2 }), 0);
  assert.equal(app.cameras.resets, 1);
  for (const [name, value] of Object.entries({ brightness: 0, STREAM_BITRATE: 100, CAM_MODE: 1 })) {
    assert.equal(valueOf(await station.readParameter(name)), value);
  }
  assert.equal(await station.command(529, [1, 100]), 0);
  assert.equal(app.cameras.resets, 2);
});

Deno.test("a message is repeated for the peer that asked, until it says stop", async () => {
  await using app = await serve();
  const [station, other] = [await app.station(), await app.station()];
  await other.settle();
  assert.equal(await station.command(511, [260, 60_000]), 0);
  for (let count = 0; count < 3; count++) await station.next("CAMERA_SETTINGS");
  assert.equal((await station.ask("MESSAGE_INTERVAL", 510, [260])).interval_us, 60_000);
  assert.equal(await station.command(511, [260, -1]), 0);
  assert.equal((await station.ask("MESSAGE_INTERVAL", 512, [244, 260])).interval_us, -1);
  station.skipAll();
  assert.equal(await station.command(511, [270, 1]), 0);
  for (let count = 0; count < 3; count++) await station.next("VIDEO_STREAM_STATUS");
  assert.equal((await station.ask("MESSAGE_INTERVAL", 510, [270])).interval_us, 50_000);
  assert.deepEqual([...station.untaken("CAMERA_SETTINGS"), ...other.untaken("CAMERA_SETTINGS")], []);
});

Deno.test("stopping the stream holds only for the peer that asked", async () => {
  await using app = await serve();
  const [station, other] = [await app.station(), await app.station()];
  assert.equal((await station.ask("VIDEO_STREAM_STATUS", 2503, [1])).flags, 0);
  assert.equal((await other.ask("VIDEO_STREAM_STATUS", 2505, [1])).flags, 1);
  assert.equal((await station.ask("VIDEO_STREAM_STATUS", 2502, [0])).flags, 1);
});

Deno.test("the configuration overrides the advertised host and URIs", async () => {
  const definition_uri = "http://example.invalid/eye.xml";
  await using app = await serve({
    mavlink: { advertised_host: "drone.invalid" },
    cameras: {
      a: {},
      b: { mavlink: { definition_uri, definition_version: 12, stream_uri: "udp://0.0.0.0:5600" } },
      c: { mavlink: { definition_uri: "" } },
    },
  }, { cameras: rig("a", "b", "c") });
  const told = [];
  for (const id of [100, 101, 102]) {
    const station = await app.station({ target: [1, id] });
    const information = await station.ask("CAMERA_INFORMATION", 512, [259]);
    const { uri, type } = await station.ask("VIDEO_STREAM_INFORMATION", 512, [269]);
    told.push([cString(information.cam_definition_uri), cString(uri), type, information.cam_definition_version]);
  }
  const { http, rtsp } = app.server;
  assert.deepEqual(told[0].slice(0, 2), [
    `http://drone.invalid:${http.port}/api/v1/cameras/a/definition.xml`,
    `rtsp://drone.invalid:${rtsp.port}/a`,
  ]);
  assert.deepEqual(told[1], [definition_uri, "udp://0.0.0.0:5600", 1, 12]);
  assert.equal(told[2][0], "");
});

Deno.test("a camera that is plugged in late falls silent, so that QGroundControl reads it anew", async () => {
  await using app = await serve({ cameras: { front: {} } }, { cameras: rig() });
  const station = await app.station();
  const before = await station.ask("CAMERA_INFORMATION", 512, [259]);
  assert.equal(await station.command(529, [1]), 1);
  assert.equal(await station.command(2502, [1]), 1);
  assert.equal((await station.next("HEARTBEAT")).system_status, 5);
  app.cameras.plug("front");
  await eventually("the pause", () => app.lines.some((line) => line.includes("pausing")));
  await station.settle();
  const last = station.log.findLast(({ kind }) => kind === "HEARTBEAT");
  station.skipAll();
  assert.ok((await station.next("HEARTBEAT")).atMs - last.atMs > 5000);
  const after = await station.ask("CAMERA_INFORMATION", 512, [259]);
  assert.notEqual(after.cam_definition_version, before.cam_definition_version);
});
