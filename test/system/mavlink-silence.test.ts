// A pilot's station must hear nothing on a link that does not reach the autopilot.
import assert from "node:assert/strict";
import { sha256 } from "../support/mavlink-codec.ts";
import { serve } from "../support/mavlink-server.ts";
import { eventually, Station } from "../support/mavlink-station.ts";
import { AUTOPILOT, beat, MAVSDK, PILOT } from "../support/mavlink-tap.ts";
import { command, smallSource, TestServer } from "../support/server.ts";

const RETURN_TO_LAUNCH = 20;
const UDP = "udpin:127.0.0.1:0";
const TCP = "tcpin:127.0.0.1:0";

const silenceOf = (app, index, cause) =>
  eventually(`silence for ${cause}`, async () => {
    const { silence } = await app.link(index);
    return silence?.cause === cause && silence;
  });
const fromCamera = ({ component }) => component === 100;

/** Checks that `station` hears nothing while `witness` hears two heartbeats of the camera. */
async function assertSilent(station, witness) {
  witness.skipAll();
  await witness.next("HEARTBEAT", fromCamera);
  const heard = station.log.length;
  for (let count = 0; count < 2; count++) await witness.next("HEARTBEAT", fromCamera);
  assert.deepEqual(station.log.slice(heard), []);
}

Deno.test("a station is served on a bench, hears nothing once an autopilot is elsewhere, and scripts go on", async () => {
  await using outward = await Station.udp();
  await using app = await serve({ mavlink: { endpoints: [UDP, TCP, `udpout:127.0.0.1:${outward.port}`] } });
  const station = await app.station();
  await outward.next("HEARTBEAT");
  using _hearts = beat(station), _outwardHeart = beat(outward);
  await station.ask("CAMERA_INFORMATION", 512, [259]);

  const port = (await app.link(1)).local_port;
  await using autopilot = await Station.tcp(port, AUTOPILOT);
  using _autopilotHeart = beat(autopilot);
  for (const index of [0, 2]) {
    assert.match((await silenceOf(app, index, "no_route")).reason, /255\/190.*forward = true/);
  }
  assert.ok(app.lines.some((line) => /^warn .*udpin.*silent towards the ground station 255\/190/.test(line)));

  await using scripts = new AsyncDisposableStack();
  const [mavsdk, pymavlink, plain] = [
    await app.station(MAVSDK),
    await app.station({ component: 0 }),
    await app.station(),
  ];
  scripts.use(beat(mavsdk));
  scripts.use(beat(pymavlink));
  const onBoard = await app.station({ system: 1, component: 191 });
  scripts.use(beat(onBoard));
  const heard = station.log.length;
  station.send("COMMAND_LONG", station.commandFields(512, [259]));
  station.send("PARAM_EXT_REQUEST_LIST", station.targetFields);
  for (const script of [mavsdk, pymavlink, plain, onBoard]) await script.ask("CAMERA_IMAGE_CAPTURED", 2000, [0, 0, 1]);
  await using late = await Station.tcp(port);
  using _lateHeart = beat(late);
  await assertSilent(outward, autopilot);
  assert.deepEqual([station.log.slice(heard), late.log], [[], []]);

  for (const id of [RETURN_TO_LAUNCH, RETURN_TO_LAUNCH, 21]) {
    station.send("COMMAND_LONG", station.commandFields(id, [], { target_component: 1 }));
  }
  station.send("COMMAND_INT", { target_system: 1, command: 192 });
  station.send("COMMAND_LONG", station.commandFields(2001, [], { target_component: 0 }));
  station.send("COMMAND_LONG", station.commandFields(22, [], { target_system: 2, target_component: 1 }));
  station.send("SET_MODE", { target_system: 1, custom_mode: 6 });
  const lost = () =>
    app.lines.flatMap((line) => /^warn .*: (.*) from 255\/190 was not delivered/.exec(line)?.[1] ?? []);
  await eventually("the warnings", () => lost().includes("SET_MODE"));
  assert.deepEqual(lost(), [
    "command 20 (NAV_RETURN_TO_LAUNCH)",
    "command 21 (NAV_LAND)",
    "command 192 (DO_REPOSITION)",
    "SET_MODE",
  ]);
});

Deno.test("behind a router a dead autopilot is not hidden, and a router that restarts finds the server again", async () => {
  await using router = await Station.udp();
  await using app = await serve({ mavlink: { endpoints: [UDP, `udpout:127.0.0.1:${router.port}`] } });
  const script = await app.station(MAVSDK);
  using _script = beat(script);
  await router.next("HEARTBEAT");
  using autopilot = beat(router, AUTOPILOT), pilot = beat(router, PILOT);
  await eventually("the autopilot", async () => (await app.rest("/mavlink")).autopilot);
  await router.ask("CAMERA_SETTINGS", 512, [260]);
  router.send("COMMAND_LONG", router.commandFields(400, [1], { target_component: 0 }));
  await router.settle();
  assert.deepEqual(app.lines.filter((line) => line.startsWith("warn")), []);

  autopilot.on = false;
  assert.match((await silenceOf(app, 1, "no_autopilot")).reason, /autopilot is not heard/);
  await assertSilent(router, script);
  autopilot.on = true;
  router.skipAll();
  await router.next("HEARTBEAT");

  autopilot.on = false;
  await silenceOf(app, 1, "no_autopilot");
  // The router has forgotten the server's address, and waits to hear from it.
  pilot.on = false;
  router.skipAll();
  await router.next("HEARTBEAT");
  assert.equal((await app.link(1)).silence, null);
  assert.ok(app.lines.some((line) => /^info .*speaks to 127.0.0.1:\d+ again/.test(line)));
});

Deno.test("a station whose own link drops out is not spoken to meanwhile", async () => {
  await using station = await Station.udp();
  await using app = await serve({ mavlink: { endpoints: [UDP, `udpout:127.0.0.1:${station.port}`] } });
  const autopilot = await app.station(AUTOPILOT);
  await station.next("HEARTBEAT");
  using _autopilot = beat(autopilot), pilot = beat(station);
  await silenceOf(app, 1, "no_route");
  pilot.on = false;
  await eventually("a long dropout", async () => (await app.link(1)).peers[0].silent_s > 5);
  await assertSilent(station, autopilot);
});

Deno.test("a station whose frames are refused hears nothing either, although others' are forwarded", async () => {
  const key = sha256("key");
  await using station = await Station.udp();
  // It has no key, so it cannot read what the server sends from its first moment on.
  station.feed = (bytes) => station.log.push(bytes);
  const endpoints = [UDP, `udpout:127.0.0.1:${station.port}`];
  await using app = await serve({ mavlink: { endpoints, forward: true, signing_key: "key" } });
  const autopilot = await app.station({ ...AUTOPILOT, key });
  await eventually("the server's address", () => station.log.length > 0);
  using _autopilot = beat(autopilot), _pilot = beat(station);
  assert.match((await silenceOf(app, 1, "signature")).reason, /signing_key/);
  station.send("COMMAND_LONG", station.commandFields(RETURN_TO_LAUNCH, [], { target_component: 1 }));
  await assertSilent(station, autopilot);
  assert.deepEqual(autopilot.log.filter(({ system }) => system === 255), []);
  assert.ok(app.lines.some((line) => /^warn .*command 20 .* not delivered.*not signed/.test(line)));
});

Deno.test("a station that stops signing is no longer spoken to", async () => {
  const key = sha256("key");
  await using app = await serve({ mavlink: { forward: true, signing_key: "key" } });
  const [autopilot, station] = [await app.station({ ...AUTOPILOT, key }), await app.station({ key })];
  using _autopilot = beat(autopilot), _pilot = beat(station);
  await station.next("HEARTBEAT", ({ component }) => component === 1);
  station.feed = () => {};
  station.key = undefined;
  await silenceOf(app, 0, "signature");
});

Deno.test("an autopilot that does not sign is reached by its own link alone", async () => {
  const key = sha256("key");
  await using app = await serve({ mavlink: { endpoints: [UDP, TCP], forward: true, signing_key: "key" } });
  const station = await app.station({ key });
  await using cable = await Station.tcp((await app.link(1)).local_port, { key });
  const unsigned = { write: (bytes) => cable.write(bytes) };
  using _autopilot = beat(unsigned, AUTOPILOT), _byRadio = beat(cable), _pilot = beat(station);
  assert.match((await silenceOf(app, 0, "signature")).reason, /the autopilot's frames are refused/);
  await assertSilent(station, cable);
});

Deno.test("speak_without_autopilot turns silence off, and lost commands are still reported", async () => {
  await using app = await serve({ mavlink: { speak_without_autopilot: true } });
  const [autopilot, station] = [await app.station(AUTOPILOT), await app.station()];
  using _autopilot = beat(autopilot), _pilot = beat(station);
  await eventually("the autopilot", async () => (await app.rest("/mavlink")).autopilot);
  station.send("COMMAND_LONG", station.commandFields(RETURN_TO_LAUNCH, [], { target_component: 1 }));
  await station.ask("CAMERA_INFORMATION", 512, [259]);
  assert.equal((await app.link()).silence, null);
  assert.ok(app.lines.some((line) => /^warn .*command 20 .* not delivered/.test(line)));
});

Deno.test("a component that only calls itself an autopilot does not silence the real one's link", async () => {
  await using app = await serve();
  const [gimbal, autopilot] = [await app.station({ system: 1, component: 154 }), await app.station()];
  gimbal.send("HEARTBEAT", { type: 26, autopilot: 0 });
  await gimbal.settle();
  using _autopilot = beat(autopilot, AUTOPILOT), _pilot = beat(autopilot, PILOT);
  await autopilot.ask("CAMERA_SETTINGS", 512, [260]);
  assert.equal((await app.rest("/mavlink")).autopilot.component_id, 1);
});

Deno.test("doctor and status tell of the silence, and what to change", async () => {
  await using server = await TestServer.start(
    `mavlink.endpoints = ["${UDP}", "${TCP}"]\n[cameras.front]\nsource = "${smallSource()}"`,
  );
  const ports = await eventually("the links", async () => {
    const ports = (await server.get("/mavlink")).links.map(({ local_port }) => local_port);
    return ports.every(Boolean) && ports;
  });
  await using station = await Station.udp({ port: ports[0] });
  await using autopilot = await Station.tcp(ports[1], AUTOPILOT);
  using _autopilot = beat(autopilot), _pilot = beat(station);
  await eventually("silence", async () => (await server.get("/mavlink")).links[0].silence);

  const told = /udpin:127.0.0.1:0.*silent towards the ground station 255\/190.*forward = true/;
  assert.match((await command(["status", "--url", server.url])).stdout, told);
  const flags = ["-c", `${server.folder}/config.toml`, "--data-dir", server.dataDir, "--rtsp", "127.0.0.1:0"];
  const { stdout } = await command(["doctor", ...flags, "--http", new URL(server.url).host]);
  assert.match(stdout, told);
  assert.match(stdout, /^warn +nothing is forwarded between the MAVLink endpoints/m);
});
