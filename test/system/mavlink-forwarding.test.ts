import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { pack, sha256, signingTime } from "../support/mavlink-codec.ts";
import { serve } from "../support/mavlink-server.ts";
import { eventually, Station } from "../support/mavlink-station.ts";
import { AUTOPILOT, beat, MAVSDK, PILOT, tap } from "../support/mavlink-tap.ts";
import { tempFolder } from "../support/process.ts";

const UDP = "udpin:127.0.0.1:0";
const TCP = "tcpin:127.0.0.1:0";
const toAutopilot = (command) => ({ target_system: 1, target_component: 1, command });

/** Waits until each has heard the other's heartbeat through the server. */
function joined(a, b) {
  const hears = (listener, { system, component }) =>
    listener.frames.some((frame) => frame.system === system && frame.component === component);
  return eventually("heartbeats to pass", () => hears(a, b) && hears(b, a));
}

/** When this returns, all that `from` has sent to `to` before has arrived. */
function drained(from, to) {
  return to.gets(from.say("SYSTEM_TIME", { time_unix_usec: BigInt(Math.round(1000 * performance.now())) }));
}

Deno.test("one cable and one network serve the vehicle, and every kind of frame passes as it is", async () => {
  await using folder = await tempFolder();
  await using autopilot = tap(Station.serial(`${folder.path}/tty`, AUTOPILOT));
  const endpoints = [UDP, TCP, `serial:${folder.path}/tty:921600`];
  await using app = await serve({ mavlink: { endpoints, forward: true } });
  await app.link(2);
  const station = tap(await app.station());
  await using script = tap(await Station.tcp((await app.link(1)).local_port, MAVSDK));
  using heart = beat(autopilot), _pilot = beat(station), _script = beat(script);
  await Promise.all([joined(autopilot, station), joined(autopilot, script)]);

  const sign = { key: sha256("theirs"), time: signingTime() };
  const inner = pack("COMMAND_LONG", toAutopilot(21));
  for (const [from, to] of [[autopilot, station], [station, autopilot]]) {
    const sent = [
      from.say("ATTITUDE", { roll: 1 }),
      from.say("ATTITUDE", { roll: 2 }, { version: 1 }),
      from.say("ATTITUDE", { roll: 3 }, { sign }),
      from.say("ATTITUDE", { roll: 4 }, { id: 54321 }),
      from.say("ATTITUDE", { roll: 5 }, { id: 54321, sign }),
      // A known id with another definition, and an unknown message that holds a frame.
      from.say("ATTITUDE", { roll: 6 }, { id: 33 }),
      from.say("FILE_TRANSFER_PROTOCOL", { payload: inner }, { id: 54322 }),
    ];
    await drained(from, to);
    const arrived = to.frames.map(({ bytes }) => bytes).filter((bytes) => sent.some((other) => other.equals(bytes)));
    assert.deepEqual([arrived, to.count(inner), sent.filter(from.count)], [sent, 0, []]);
  }

  // The autopilot passes on the heartbeats that the same station sends it by radio.
  using byRadio = beat(autopilot, PILOT);
  await heart.periods(2);
  const addressed = [
    [station.say("COMMAND_LONG", toAutopilot(20)), [1, 0, 0]],
    [station.say("SET_MODE", { target_system: 1, custom_mode: 6 }), [1, 0, 0]],
    [station.say("COMMAND_LONG", { ...toAutopilot(20), target_component: 0 }), [1, 0, 0]],
    [station.say("COMMAND_LONG", { command: 31010 }), [1, 0, 1]],
    [station.say("COMMAND_LONG", station.commandFields(512, [260])), [0, 0, 0]],
    [station.say("COMMAND_LONG", { ...toAutopilot(20), target_system: 9 }), [0, 0, 0]],
    [autopilot.say("COMMAND_ACK", { command: 20, target_system: 255, target_component: 190 }), [0, 1, 0]],
    [autopilot.say("COMMAND_ACK", { command: 20, target_system: 245, target_component: 190 }), [0, 0, 1]],
  ];
  for (const [from, to] of [[station, autopilot], [station, script], [autopilot, station], [autopilot, script]]) {
    await drained(from, to);
  }
  for (const [bytes, counts] of addressed) {
    assert.deepEqual([autopilot, station, script].map(({ count }) => count(bytes)), counts);
  }
  await eventually("the camera's answer", () => station.frames.some(({ id }) => id === 260));
  assert.deepEqual(app.lines.filter((line) => line.startsWith("warn")), []);
  assert.ok((await app.link(2)).frames_forwarded > 10);

  // A gimbal's frames would hide a dead autopilot as well as the camera's.
  using _gimbal = beat(script, { system: 1, component: 154 });
  heart.on = byRadio.on = false;
  await eventually("silence", async () => (await app.link()).silence?.cause === "no_autopilot");
  await heart.periods(1);
  const heard = station.frames.length;
  await autopilot.gets(station.say("COMMAND_LONG", toAutopilot(21)));
  await heart.periods(7);
  assert.deepEqual(station.frames.slice(heard), []);
  assert.ok(app.lines.some((line) => /^warn .*command 21 .* not heard/.test(line)));
  heart.on = true;
  await drained(autopilot, station);
});

Deno.test("a frame that comes by two paths, or is echoed, passes once and never goes back", async () => {
  await using app = await serve({ mavlink: { endpoints: [UDP, TCP], forward: true } });
  const [autopilot, station, echo] = [
    tap(await app.station(AUTOPILOT)),
    tap(await app.station()),
    await app.station({ system: 9, component: 9 }),
  ];
  await using twin = tap(await Station.tcp((await app.link(1)).local_port, AUTOPILOT));
  echo.feed = (bytes) => echo.write(bytes);
  echo.send("HEARTBEAT", { autopilot: 8 });
  using _first = beat(autopilot), _pilot = beat(station);
  await joined(autopilot, station);
  await station.gets(twin.say("ATTITUDE", { pitch: 1 }));

  const telemetry = Array.from({ length: 50 }, (_, roll) => autopilot.say("ATTITUDE", { roll }));
  for (const bytes of telemetry) twin.write(bytes);
  const orders = [station.say("COMMAND_LONG", toAutopilot(20)), station.say("COMMAND_LONG", { command: 21 })];
  for (const [from, to] of [[twin, station], [autopilot, station], [station, autopilot]]) await drained(from, to);
  assert.deepEqual(telemetry.map(station.count), telemetry.map(() => 1));
  assert.deepEqual(telemetry.filter((bytes) => autopilot.count(bytes) + twin.count(bytes) > 0), []);
  assert.deepEqual(orders.map((bytes) => [autopilot, twin, station].map(({ count }) => count(bytes))), [
    [1, 0, 0],
    [1, 0, 0],
  ]);

  // A sender's own repeat is no copy.
  station.write(orders[0]);
  await eventually("the repeat", () => autopilot.count(orders[0]) === 2);
});

Deno.test("commands take the second way to the autopilot soon after the first has gone quiet", async () => {
  await using app = await serve({ mavlink: { endpoints: [TCP, UDP], forward: true } });
  await using first = tap(await Station.tcp((await app.link()).local_port, AUTOPILOT));
  const port = (await app.link(1)).local_port;
  await using second = tap(await Station.udp({ port, ...AUTOPILOT }));
  await using station = tap(await Station.udp({ port }));
  using firstHeart = beat(first), _pilot = beat(station);
  await firstHeart.periods(3);
  using secondHeart = beat(second);
  await first.gets(station.say("COMMAND_LONG", toAutopilot(20)));
  firstHeart.on = false;
  // A link that has only just been found is given the time of a heartbeat, which is less than that of a lost link.
  await secondHeart.periods(8);
  await second.gets(station.say("COMMAND_LONG", toAutopilot(21)));
});

Deno.test("a script that sends the same bytes from a new socket each time is no copy of itself", async () => {
  await using app = await serve({ mavlink: { forward: true } });
  const autopilot = tap(await app.station(AUTOPILOT));
  using heart = beat(autopilot);
  const bytes = pack("COMMAND_LONG", toAutopilot(183), { component: 0 });
  for (let count = 1; count <= 3; count++) {
    await heart.periods(2);
    (await app.station()).write(bytes);
    await eventually("the command", () => autopilot.count(bytes) === count);
  }
});

Deno.test("a station that answers from another of its addresses is one peer", async () => {
  await using station = tap(await Station.udp({ bind: { address: "127.0.0.2", port: 0 } }));
  await using app = await serve({ mavlink: { endpoints: [`udpout:127.0.0.2:${station.port}`], forward: true } });
  const port = (await app.link()).local_port;
  await using other = await Station.udp({ port, bind: { address: "127.0.0.3", port: station.port } });
  other.send("COMMAND_LONG", other.commandFields(31010));
  await eventually("the answer", () => station.frames.some(({ id }) => id === 77));
  assert.equal((await app.link()).peers.length, 1);
});

Deno.test("a slow link holds up no other, and loses telemetry rather than commands", async () => {
  await using folder = await tempFolder();
  await using radio = tap(Station.serial(`${folder.path}/tty`));
  const endpoints = [TCP, `serial:${folder.path}/tty:9600`];
  await using app = await serve({ mavlink: { endpoints, forward: true } });
  await app.link(1);
  const port = (await app.link()).local_port;
  await using autopilot = tap(await Station.tcp(port, AUTOPILOT));
  await using script = tap(await Station.tcp(port, MAVSDK));
  using _autopilot = beat(autopilot), _pilot = beat(radio), _script = beat(script);
  await Promise.all([joined(autopilot, radio), joined(autopilot, script)]);

  const flood = () => Array.from({ length: 500 }, (_, index) => autopilot.say("ATTITUDE", { roll: index + 1 }));
  flood();
  const ack = autopilot.say("COMMAND_ACK", { command: 20, target_system: 255, target_component: 190 });
  flood();
  await drained(autopilot, script);
  assert.equal(script.frames.filter(({ id }) => id === 30).length, 1000);
  await radio.gets(ack);
  assert.ok((await app.link(1)).frames_dropped > 0);
});

Deno.test("flight traffic overtakes the camera's", async () => {
  await using folder = await tempFolder();
  await using autopilot = tap(Station.serial(`${folder.path}/tty`, AUTOPILOT));
  await using app = await serve({ mavlink: { endpoints: [UDP, `serial:${folder.path}/tty:9600`], forward: true } });
  await app.link(1);
  const station = tap(await app.station());
  using _autopilot = beat(autopilot), _pilot = beat(station);
  await joined(autopilot, station);
  const acks = () => autopilot.frames.filter(({ id }) => id === 77).length;
  autopilot.write(Buffer.concat(Array(120).fill(autopilot.frame("COMMAND_LONG", autopilot.commandFields(31010)))));
  await eventually("the answers to begin", () => acks() > 0);
  await autopilot.gets(station.say("COMMAND_LONG", toAutopilot(20)));
  assert.ok(acks() < 120);
});

Deno.test("with a key, only what is rightly signed is forwarded, with its own signature", async () => {
  const key = sha256("key");
  await using app = await serve({ mavlink: { forward: true, signing_key: "key" } });
  const [autopilot, station] = [tap(await app.station({ ...AUTOPILOT, key })), tap(await app.station({ key }))];
  using _autopilot = beat(autopilot), _pilot = beat(station);
  await joined(autopilot, station);
  const good = [station.say("COMMAND_LONG", toAutopilot(20)), station.say("ATTITUDE", {}, { id: 54321 })];
  const bad = [undefined, { key: sha256("wrong"), time: signingTime() + 1000 }].flatMap((sign) => [
    station.say("COMMAND_LONG", toAutopilot(21), { sign }),
    station.say("ATTITUDE", { roll: 1 }, { id: 54321, sign }),
  ]);
  station.write(good[0]);
  await drained(station, autopilot);
  assert.deepEqual([good.map(autopilot.count), bad.map(autopilot.count)], [[1, 1], [0, 0, 0, 0]]);
});

Deno.test("nothing is forwarded unless that is asked for", async () => {
  await using app = await serve();
  const [autopilot, script] = [await app.station(AUTOPILOT), await app.station(MAVSDK)];
  using _autopilot = beat(autopilot), _script = beat(script);
  script.send("COMMAND_LONG", toAutopilot(400));
  for (const station of [script, autopilot, script]) await station.settle();
  assert.deepEqual([...autopilot.log, ...script.log].filter(({ component }) => component !== 100), []);
  assert.equal((await app.rest("/mavlink")).forward, false);
});
