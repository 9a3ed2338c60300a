import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { cString, pack, sha256, signingTime } from "../support/mavlink-codec.ts";
import { rig, serve } from "../support/mavlink-server.ts";
import { eventually, Station } from "../support/mavlink-station.ts";
import { run, tempFolder } from "../support/process.ts";

const AUTOPILOT = { type: 2, autopilot: 12, mavlink_version: 3 };

Deno.test("with no endpoint MAVLink is off", async () => {
  await using app = await serve({ mavlink: { endpoints: [] } });
  assert.deepEqual(await app.rest("/mavlink").then(({ enabled, links }) => [enabled, links]), [false, []]);
  const response = await fetch(`${app.origin}/api/v1/cameras/front/definition.xml`);
  assert.match((await response.json()).detail, /MAVLink is off/);
});

Deno.test("every kind of link works at once, and only the peer that asked is answered", async () => {
  await using folder = await tempFolder();
  await using udpout = await Station.udp();
  await using serial = Station.serial(`${folder.path}/tty`);
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const endpoints = [
    "udpin:127.0.0.1:0",
    "tcpin:127.0.0.1:0",
    `udpout:localhost:${udpout.port}`,
    `tcpout:127.0.0.1:${listener.addr.port}`,
    `serial:${folder.path}/tty:921600`,
  ];
  await using app = await serve({ mavlink: { endpoints } });
  const connection = await listener.accept();
  await using tcpout = Station.over(connection, () => connection.close());
  await using tcpin = await Station.tcp((await app.link(1)).local_port);
  const udpin = [await app.station(), await app.station()];
  for (const station of udpin) station.send("HEARTBEAT", { type: 6, autopilot: 8 });
  const stations = [...udpin, tcpin, udpout, tcpout, serial];
  for (const station of stations) {
    const { system, component, type, autopilot, mavlink_version } = await station.next("HEARTBEAT");
    assert.deepEqual([system, component, type, autopilot, mavlink_version], [1, 100, 30, 8, 3]);
  }
  for (const station of stations) await station.ask("CAMERA_INFORMATION", 512, [259]);
  for (const station of stations) {
    await station.settle();
    assert.deepEqual([...station.untaken("COMMAND_ACK"), ...station.untaken("CAMERA_INFORMATION")], []);
    assert.deepEqual(station.log.map(({ sequence }) => sequence), station.log.map((_, index) => index));
  }
  const { links } = await app.rest("/mavlink");
  assert.deepEqual(links.map(({ state, peers }) => `${state} ${peers.length}`), ["open 2", ...Array(4).fill("open 1")]);
});

Deno.test("links that are missing, busy or cut come back by themselves", async () => {
  await using folder = await tempFolder();
  const spare = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  spare.close();
  await using squatter = await Station.udp();
  const path = `${folder.path}/tty`;
  const endpoints = [`udpin:127.0.0.1:${squatter.port}`, `tcpout:127.0.0.1:${spare.addr.port}`, `serial:${path}:57600`];
  await using app = await serve({ mavlink: { endpoints } });
  for (const [index, reason] of [/in use/, /refused/, /is not there/].entries()) {
    assert.match((await app.link(index, "down")).reason, reason);
  }
  await squatter[Symbol.asyncDispose]();
  using listener = Deno.listen({ hostname: "127.0.0.1", port: spare.addr.port });
  for (let round = 0; round < 2; round++) {
    await using serial = Station.serial(path);
    const connection = await listener.accept();
    await using tcp = Station.over(connection, () => connection.close());
    await serial.next("HEARTBEAT");
    for (const station of [serial, tcp, await app.station()]) await station.settle();
  }
});

Deno.test("noise, cut frames and unknown messages cost no command, over UDP or TCP", async () => {
  await using app = await serve({ mavlink: { endpoints: ["udpin:127.0.0.1:0", "tcpin:127.0.0.1:0"] } });
  await using tcp = await Station.tcp((await app.link(1)).local_port);
  const long = pack("FILE_TRANSFER_PROTOCOL", { payload: Buffer.alloc(251, 1) });
  const nuisances = [
    Buffer.from("login: \xfd\xfe", "latin1"),
    pack("HEARTBEAT", {}, { id: 54321 }),
    long.subarray(0, 14),
  ];
  for (const station of [await app.station(), tcp]) {
    for (const [index, nuisance] of nuisances.entries()) {
      station.write(Buffer.concat([nuisance, station.frame("COMMAND_LONG", station.commandFields(40000 + index))]));
      assert.equal((await station.finalAck(40000 + index)).result, 3);
    }
  }
  const total = nuisances.reduce((sum, { length }) => sum + length, 0);
  assert.deepEqual((await app.rest("/mavlink")).links.map(({ bytes_skipped }) => bytes_skipped), [total, total]);
});

Deno.test("a crowd of peers does not grow the tables, and the newest is served", async () => {
  await using app = await serve({ mavlink: { endpoints: ["udpin:127.0.0.1:0", "tcpin:127.0.0.1:0"] } });
  await using clients = new AsyncDisposableStack();
  const port = (await app.link(1)).local_port;
  const connected = [];
  for (let count = 0; count < 20; count++) {
    await (await app.station()).settle();
    connected.push(clients.use(await Station.tcp(port)));
    await connected.at(-1).settle();
  }
  assert.deepEqual((await app.rest("/mavlink")).links.map(({ peers }) => peers.length), [16, 16]);
  await eventually("the oldest connections to be closed", () => connected.slice(0, 4).every(({ closed }) => closed));
});

Deno.test("on a slow serial link a list is paced, and an acknowledgement overtakes it", async () => {
  await using folder = await tempFolder();
  await using station = Station.serial(`${folder.path}/tty`);
  await using _app = await serve({ mavlink: { endpoints: [`serial:${folder.path}/tty:57600`] } });
  await station.next("HEARTBEAT");
  const askedAtMs = performance.now();
  const listing = station.listParameters();
  await eventually("the list to begin", () => station.log.some(({ kind }) => kind === "PARAM_EXT_VALUE"));
  await station.settle();
  const values = await listing;
  const ack = station.log.findIndex(({ kind }) => kind === "COMMAND_ACK");
  assert.ok(ack < station.log.indexOf(values.at(-3)));
  // Each value takes 161 bytes, and bulk gets half of 5760 bytes a second.
  assert.ok(values.at(-1).atMs - askedAtMs > 0.95 * (values.length - 1) * 161 / 2.88);

  const information = await station.ask("CAMERA_INFORMATION", 512, [259]);
  assert.equal(cString(information.cam_definition_uri), "mftp://camera-100.xml");
  assert.match((await run("stty", ["-F", `${folder.path}/tty`])).stdout, /speed 57600 baud/);
});

Deno.test("with a key, only fresh frames that are signed with it are obeyed, across a restart too", async () => {
  await using folder = await tempFolder();
  const key = sha256("correct horse");
  const settings = (signing_key) => ({ data_dir: folder.path, mavlink: { signing_key } });
  let replay, lastTime;
  {
    await using app = await serve(settings("correct horse"));
    const [station, stranger] = [await app.station({ key }), await app.station()];
    const command = station.commandFields(40000);
    replay = station.frame("COMMAND_LONG", command);
    station.write(replay);
    await station.finalAck(40000);
    stranger.write(replay);
    stranger.write(pack("COMMAND_LONG", command));
    stranger.write(pack("COMMAND_LONG", command, { sign: { key: sha256("wrong"), time: signingTime() + 1000 } }));
    stranger.write(pack("COMMAND_LONG", command, { sign: { key, link: 9, time: signingTime() - 6_100_000 } }));
    await eventually("four rejections", async () => (await app.link()).frames_rejected === 4);
    await station.listParameters();
    await station.settle();
    assert.deepEqual([stranger.log, (await app.link()).peers.length], [[], 1]);
    const times = station.log.map(({ signedAt }) => signedAt);
    assert.ok(times.every((time, index) => index === 0 || time > times[index - 1]));
    lastTime = times.at(-1);
  }
  await using app = await serve(settings(key.toString("hex")));
  const station = await app.station({ key });
  station.write(replay);
  await station.settle();
  assert.deepEqual(station.untaken("COMMAND_ACK"), []);
  assert.ok(station.log[0].signedAt > lastTime);
});

Deno.test("the system id is learnt from the first autopilot and remembered, unless it is configured", async () => {
  await using folder = await tempFolder();
  {
    await using app = await serve({ data_dir: folder.path });
    const station = await app.station({ target: [42, 100] });
    station.send("HEARTBEAT", { type: 6, autopilot: 0 });
    station.send("HEARTBEAT", { type: 26, autopilot: 8 }, { system: 9, component: 154 });
    station.send("HEARTBEAT", AUTOPILOT, { system: 42, component: 1, version: 1 });
    station.send("HEARTBEAT", AUTOPILOT, { system: 43, component: 1 });
    assert.equal((await station.ask("CAMERA_SETTINGS", 512, [260])).system, 42);
    assert.deepEqual((await app.rest("/mavlink")).autopilot, { component_id: 1, endpoint: "udpin:127.0.0.1:0" });
  }
  {
    await using app = await serve({ data_dir: folder.path });
    assert.equal((await app.rest("/mavlink")).system_id, 42);
  }
  await using app = await serve({ data_dir: folder.path, mavlink: { system_id: 7 } });
  const station = await app.station({ target: [7, 100] });
  station.send("HEARTBEAT", AUTOPILOT, { system: 42, component: 1 });
  assert.equal((await station.ask("CAMERA_SETTINGS", 512, [260])).system, 7);
});

async function componentIds(app) {
  return Object.fromEntries((await app.rest("/mavlink")).cameras.map((entry) => [entry.camera, entry.component_id]));
}

Deno.test("cameras keep their component ids through restarts and replugs, and a seventh is reported", async () => {
  await using folder = await tempFolder();
  {
    await using app = await serve({ data_dir: folder.path }, { cameras: rig("a", "b") });
    assert.deepEqual(await componentIds(app), { a: 100, b: 101 });
  }
  const keys = { data_dir: folder.path, cameras: { g: { mavlink: { component_id: 105 } } } };
  await using app = await serve(keys, { cameras: rig("c", "b", "g") });
  assert.deepEqual(await componentIds(app), { b: 101, c: 102, g: 105 });
  app.cameras.plug("d", "a", "e", "f", "b", "c", "g");
  await eventually("seven cameras", () => app.server.cameras.list().length === 7);
  assert.deepEqual(await componentIds(app), { a: 100, b: 101, c: 102, d: 103, e: 104, f: null, g: 105 });
  assert.ok(app.lines.some((line) => /^warn .*"f": not on MAVLink.*only 6 cameras/.test(line)));

  const station = await app.station({ target: [0, 0] });
  station.send("COMMAND_LONG", station.commandFields(512, [260]));
  for (let id = 100; id <= 105; id++) await station.next("COMMAND_ACK", ({ component }) => component === id);
});

Deno.test("the first real camera takes the test pattern's place as component 100", async () => {
  await using app = await serve({}, { cameras: rig(), placeholder: true });
  assert.deepEqual(await componentIds(app), { test: 100 });
  app.cameras.plug("front");
  await eventually("the camera", async () => (await componentIds(app)).front);
  assert.deepEqual(await componentIds(app), { front: 100 });
});

Deno.test("broadcast starts when its network does, and each peer is given the address by which it reaches us", async () => {
  const script = new URL("../support/mavlink-namespace.ts", import.meta.url).pathname;
  const asRoot = Deno.uid() === 0 ? [] : ["--map-root-user"];
  const { code, stderr } = await run("unshare", [
    "--net",
    ...asRoot,
    Deno.execPath(),
    "run",
    "-A",
    "--no-check",
    script,
  ]);
  assert.equal(code, 0, stderr);
});
