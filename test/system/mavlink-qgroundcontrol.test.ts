// The habits of QGroundControl that its source shows, beyond the plain requests of mavlink-clients.test.ts.
import assert from "node:assert/strict";
import { serveTiny, TINY } from "../support/mavlink-autopilot.ts";
import { cString } from "../support/mavlink-codec.ts";
import { rig, serve, xpath } from "../support/mavlink-server.ts";
import { Station } from "../support/mavlink-station.ts";
import { AUTOPILOT, MAVSDK } from "../support/mavlink-tap.ts";
import { run, tempFolder } from "../support/process.ts";

const texts = (station) => station.log.filter(({ kind }) => kind === "STATUSTEXT").map(({ text }) => cString(text));
const told = (station, words) => station.next("STATUSTEXT", ({ text }) => cString(text) === words);

Deno.test("cameras of one model are told apart, and each one's file is read before the next is announced", async () => {
  await using folder = await tempFolder();
  await using station = Station.serial(`${folder.path}/tty`);
  const endpoints = [`serial:${folder.path}/tty:115200`, "udpin:127.0.0.1:0"];
  await using app = await serve({ mavlink: { endpoints, definition_transport: "ftp" } }, {
    cameras: rig("left", "right", "usb-Acme_Eye_1-port-3"),
  });
  const ids = [100, 101, 102];
  for (const id of ids) await station.next("HEARTBEAT", ({ component }) => component === id);
  const ask = (target_component) => station.command(512, [259], { target_component });
  for (const id of ids) assert.equal(await ask(id), 0);
  // It must go on asking for one that waits, in case the answer is lost.
  assert.equal(await ask(102), 1);
  await using script = await Station.udp({ ...MAVSDK, port: (await app.link(1)).local_port, target: [1, 102] });
  await script.ask("CAMERA_INFORMATION", 512, [259]);

  const names = [];
  for (const id of ids) {
    const { component, model_name, cam_definition_uri } = await station.next("CAMERA_INFORMATION");
    station.target = [1, component];
    const xml = await station.download(cString(cam_definition_uri).replace("mftp://", "/"));
    assert.deepEqual([component, station.untaken("CAMERA_INFORMATION")], [id, []]);
    assert.equal(await xpath(xml, "string(//model)"), cString(model_name));
    names.push(cString(model_name));
  }
  assert.deepEqual(names, ["Eye 1 (left)", "Eye 1 (right)", "Eye 1 (102)"]);

  // With the files in its cache it opens none.
  for (const id of ids) await ask(id);
  for (const id of ids) assert.equal((await station.next("CAMERA_INFORMATION")).component, id);
});

Deno.test("no bitrate is offered where it would be refused, and no size that MJPEG cannot carry", async () => {
  const large = "gst:videotestsrc is-live=true ! video/x-raw,format=I420,width=2560,height=1440,framerate=1/1";
  const encoded = `${TINY} ! x264enc tune=zerolatency`;
  await using app = await serveTiny({}, {
    cameras: {
      passed: { source: encoded },
      scaled: { source: encoded, stream: { width: 32, height: 32 } },
      mjpeg: { source: large, stream: { codec: "mjpeg" } },
    },
  });
  const ids = Object.fromEntries((await app.rest("/mavlink")).cameras.map((got) => [got.camera, got.component_id]));
  const offered = async (camera) => {
    const xml = await (await fetch(`${app.origin}/api/v1/cameras/${camera}/definition.xml`)).text();
    const listed = await (await app.station({ target: [1, ids[camera]] })).listParameters();
    assert.equal(await xpath(xml, "count(//parameter)"), `${listed.length}`);
    return [xml.includes("STREAM_BITRATE"), xml.includes("2560x1440")];
  };
  assert.deepEqual([await offered("passed"), await offered("scaled"), await offered("mjpeg")], [
    [false, false],
    [true, false],
    [false, false],
  ]);

  const script = await app.station({ target: [1, ids.passed] });
  assert.equal((await script.setParameter("STREAM_BITRATE", 6, 500)).param_result, 1);
  assert.equal((await script.setParameter("STREAM_SIZE", 6, 320032)).param_result, 0);
  assert.equal((await script.setParameter("STREAM_BITRATE", 6, 500)).param_result, 0);
});

Deno.test("a time-lapse is in progress throughout, with one status a shot, and its end is told again", async () => {
  await using station = await Station.udp();
  const keys = { mavlink: { endpoints: [`udpout:127.0.0.1:${station.port}`] } };
  {
    await using _app = await serveTiny({}, keys);
    await station.next("HEARTBEAT");
    assert.equal(await station.command(2000, [0, 0.3, 4]), 0);
    const ended = ({ image_status, image_count }) => image_status === 0 && image_count === 4;
    for (let count = 0; count < 2; count++) await station.next("CAMERA_CAPTURE_STATUS", ended);
    const during = station.log.filter(({ kind, image_status }) => kind === "CAMERA_CAPTURE_STATUS" && image_status);
    assert.deepEqual([...new Set(during.map(({ image_status }) => image_status))], [3]);
    assert.equal(new Set(during.map(({ image_count }) => image_count)).size, during.length);

    assert.equal(await station.command(2000, [0, 60, 0]), 0);
    await station.next("CAMERA_CAPTURE_STATUS", ({ image_interval }) => image_interval === 60);
  }
  station.skipAll();
  await using _restarted = await serveTiny({}, keys);
  await station.next("HEARTBEAT");
  assert.equal((await station.next("CAMERA_CAPTURE_STATUS")).image_status, 0);
});

Deno.test("the pilot is told of a lost camera and of what then fails, once, and again on arming", async () => {
  await using app = await serve({ cameras: { front: {} } }, { cameras: rig() });
  const station = await app.station();
  for (let count = 0; count < 5; count++) assert.equal(await station.command(2000, [0, 0, 1]), 1);
  for (let count = 0; count < 2; count++) assert.equal(await station.command(2500), 1);
  assert.equal((await told(station, "Camera front: lost")).severity, 3);
  station.send("HEARTBEAT", { type: 2, autopilot: 12, base_mode: 129 }, AUTOPILOT);
  await told(station, "Camera front: lost");
  app.cameras.plug("front");
  await told(station, "Camera front: is back");
  assert.deepEqual(
    texts(station).filter((text) => !text.includes("disk")).sort(),
    ["cannot record", "is back", "lost", "lost", "photo failed"].map((words) => `Camera front: ${words}`),
  );
});

Deno.test("the pilot is told when the disk is nearly full, when it is full, and that the recording has stopped", async () => {
  await using folder = await tempFolder();
  const script = new URL("../support/mavlink-full-disk.ts", import.meta.url).pathname;
  const asRoot = Deno.uid() === 0 ? [] : ["--map-root-user"];
  const deno = [Deno.execPath(), "run", "-A", "--no-check"];
  const { code, stderr } = await run("unshare", ["--mount", ...asRoot, ...deno, script, folder.path]);
  assert.equal(code, 0, stderr);
});
