// Recordings and series that a crash or a reboot has cut short.
import assert from "node:assert/strict";
import { Station } from "../support/mavlink-station.ts";
import { download, inspectVideo, recorded } from "../support/media.ts";
import { freePort } from "../support/ports.ts";
import { tempFolder } from "../support/process.ts";
import { fixture, smallSource, TestServer } from "../support/server.ts";
import { until } from "../support/wait.ts";

const CAMERA = `[cameras.a]\nsource = "${smallSource()}"\n`;
const ARMED = 128;

async function crash(server: TestServer) {
  await server.process.end("SIGKILL");
  await server.start();
}

const recordingOf = (server: TestServer, id = "a") => server.get(`/cameras/${id}/recording`);
const seriesOf = (server: TestServer, id = "a") => server.get(`/cameras/${id}/photos`);

Deno.test("a recording and a series go on after a crash as they were asked for, but not after a stop", async () => {
  await using folder = await tempFolder();
  const cue = `${folder.path}/cue`;
  await Deno.writeTextFile(cue, "");
  await using server = await TestServer.start(
    `plugins = ["${fixture("faulty-plugin.ts")}"]\n${CAMERA}[cameras.late]\nsource = "faulty:${cue}"`,
  );
  await server.call("POST", "/cameras/a/recording", { format: "mkv", width: 160 });
  await server.call("POST", "/cameras/late/recording");
  await server.call("POST", "/cameras/late/photos", { interval_s: 0.2, count: 500, format: "png" });
  await recorded(server, "a", 1);
  const { taken } = await until("photos", async () => {
    const series = await seriesOf(server, "late");
    return series.taken >= 4 && series;
  });
  await Deno.remove(cue);
  await crash(server);

  await recorded(server, "a", 0.5);
  const item = await server.call("DELETE", "/cameras/a/recording");
  assert.deepEqual([item.file.slice(-4), (await inspectVideo(await download(server, item))).size], [".mkv", "160x120"]);
  const waiting = await seriesOf(server, "late");
  assert.deepEqual([(await recordingOf(server, "late")).state, waiting.running, waiting.count], ["waiting", true, 500]);
  assert.ok(waiting.taken >= taken - 1, "it knows how far it had come");
  await Deno.writeTextFile(cue, "");
  await recorded(server, "late", 0.5);
  await until("more photos", async () => (await seriesOf(server, "late")).taken > waiting.taken);
  assert.equal((await seriesOf(server, "late")).failed, waiting.failed, "none is spent while the camera is away");
  assert.match((await server.get("/media?kind=photo")).items[0].file, /\.png$/);

  await crash(server);
  await recorded(server, "late", 0.5);
  assert.equal((await recordingOf(server)).state, "stopped", "what the user has stopped stays so");
  await server.restart();
  await server.ready("late");
  assert.deepEqual([(await recordingOf(server, "late")).state, (await seriesOf(server, "late")).running], [
    "stopped",
    false,
  ]);
});

Deno.test("after a reboot they go on only if the vehicle is armed, and a flight's recording ends with it", async () => {
  await using folder = await tempFolder();
  const bootId = `${folder.path}/boot_id`;
  await Deno.writeTextFile(bootId, crypto.randomUUID());
  const inThisBoot = `mount --bind ${bootId} /proc/sys/kernel/random/boot_id && exec "$@"`;
  const port = freePort();
  await using server = await TestServer.start(
    `mavlink.endpoints = ["udpin:127.0.0.1:${port}"]\n${CAMERA}mavlink.record_while_armed = true\n` +
      `[cameras.b]\nsource = "${smallSource()}"`,
    { wrapper: ["unshare", "-Urm", "sh", "-c", inThisBoot, "sh"] },
  );
  await using autopilot = await Station.udp({ port, system: 1, component: 1 });
  let mode: number | undefined = ARMED;
  using beating = new DisposableStack();
  const beat = () => mode !== undefined && autopilot.send("HEARTBEAT", { type: 2, autopilot: 12, base_mode: mode });
  beating.adopt(setInterval(beat, 100), clearInterval);
  const reboot = async () => {
    await server.process.end("SIGKILL");
    mode = undefined;
    await Deno.writeTextFile(bootId, crypto.randomUUID());
    await server.start();
    await server.ready("b");
    assert.equal((await recordingOf(server, "b")).state, "stopped", "the autopilot has not been heard yet");
  };
  await recorded(server, "a", 0.1);
  await server.call("POST", "/cameras/b/recording");
  await server.call("POST", "/cameras/b/photos", { interval_s: 0.5 });
  await until("a photo", async () => (await seriesOf(server, "b")).taken > 0);

  await reboot();
  assert.doesNotMatch(server.log, /without a clean stop/, "a power cut is no crash");
  mode = ARMED;
  await recorded(server, "b", 0.5);
  await until("the series", async () => (await seriesOf(server, "b")).taken > 0);

  await crash(server);
  await recorded(server, "a", 0.5);
  mode = 0;
  await until("the landing", async () => (await recordingOf(server)).state === "stopped");
  assert.equal((await recordingOf(server, "b")).state, "recording");

  await reboot();
  mode = 0;
  await until("the autopilot", async () => (await server.get("/mavlink")).autopilot);
  mode = ARMED;
  await recorded(server, "a", 0.1);
  assert.deepEqual([(await recordingOf(server, "b")).state, (await seriesOf(server, "b")).running], ["stopped", false]);
});
