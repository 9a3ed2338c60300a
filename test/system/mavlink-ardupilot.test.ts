import assert from "node:assert/strict";
import { ardupilot } from "../support/mavlink-ardupilot.ts";
import { serveTiny, settledPhotos } from "../support/mavlink-autopilot.ts";
import { cString } from "../support/mavlink-codec.ts";
import { rig, serve, xpath } from "../support/mavlink-server.ts";
import { eventually, Station } from "../support/mavlink-station.ts";
import { AUTOPILOT } from "../support/mavlink-tap.ts";
import { tempFolder } from "../support/process.ts";

Deno.test("a vehicle that is not system 1 gets its photos on the first boot, and after the server restarts", async () => {
  await using folder = await tempFolder();
  await using link = await Station.udp({ system: 7, component: 1, target: [7, 100] });
  const keys = { data_dir: folder.path, mavlink: { endpoints: [`udpout:127.0.0.1:${link.port}`] } };
  await using first = await serveTiny({}, keys);
  assert.equal((await link.next("HEARTBEAT")).system, 1);
  using driver = ardupilot(link);
  await driver.trigger();
  assert.equal(driver.cameraSystem, 1);
  assert.equal((await link.finalAck(2000)).system, 1);
  assert.equal((await link.next("CAMERA_IMAGE_CAPTURED")).system, 7);
  await first[Symbol.asyncDispose]();

  link.skipAll();
  await using app = await serveTiny({}, keys);
  assert.equal((await link.next("HEARTBEAT")).system, 7);
  await driver.trigger();
  // Only its own autopilot may use the former id: for anyone else that is another vehicle.
  link.send("COMMAND_LONG", link.commandFields(2000, [0, 0, 1], { target_system: 1 }), { system: 255, component: 190 });
  link.send("COMMAND_LONG", link.commandFields(2000, [0, 0, 1, 50], { target_system: 2 }));
  assert.equal((await settledPhotos(app, link)).length, 2);
});

Deno.test("a camera that is plugged in after arming is used", async () => {
  await using app = await serve({}, { cameras: rig() });
  const link = await app.station(AUTOPILOT);
  using driver = ardupilot(link);
  await eventually("the place of the camera to be held", () => driver.cameraSystem);
  driver.armed = true;
  app.cameras.plug("front");
  await driver.trigger();
  assert.equal((await link.next("CAMERA_IMAGE_CAPTURED")).capture_result, 1);
  // Another maker's camera may be the second one.
  assert.deepEqual(link.log.filter(({ component }) => component !== 100), []);
});

Deno.test("the information that ArduPilot repeats as its own names the component that has the file", async () => {
  await using app = await serve({ mavlink: { definition_transport: "ftp" } });
  const [link, station] = [await app.station(AUTOPILOT), await app.station()];
  using driver = ardupilot(link);
  await eventually("the information", () => driver.information);
  assert.equal(driver.uri, "mftp://[;comp=100]camera-100.xml");
  assert.equal(
    cString((await station.ask("CAMERA_INFORMATION", 512, [259])).cam_definition_uri),
    "mftp://camera-100.xml",
  );
  // It also keeps the answer to a station behind it.
  driver.information = undefined;
  driver.armed = true;
  link.send("COMMAND_LONG", link.commandFields(512, [259]), { system: 254, component: 190 });
  await link.next("COMMAND_ACK", ({ target_system }) => target_system === 254);
  await link.settle();
  assert.equal(driver.uri, "mftp://[;comp=100]camera-100.xml");
  // QGroundControl takes the component out of the path, and MAVSDK leaves it in.
  for (const path of ["/camera-100.xml", "[;comp=100]camera-100.xml"]) {
    assert.equal(await xpath(await station.download(path), "string(//model)"), "Eye 1");
  }
});

Deno.test("a station's photo or series for all components is taken once, although ArduPilot acts on it too", async () => {
  await using app = await serveTiny();
  const link = await app.station(AUTOPILOT);
  using driver = ardupilot(link);
  await eventually("the information", () => driver.information);
  const fromStation = (params) =>
    link.frame("COMMAND_LONG", link.commandFields(2000, params, { target_component: 0 }), {
      system: 255,
      component: 190,
    });
  const own = (number) => link.frame("COMMAND_LONG", link.commandFields(2000, [0, 0, 1, number]));
  link.write(new Uint8Array([...fromStation([0, 0, 1]), ...own(1)]));
  assert.equal((await settledPhotos(app, link)).length, 1);

  link.skipAll();
  link.write(new Uint8Array([...fromStation([0, 60, 3]), ...own(2)]));
  await link.next("COMMAND_ACK", ({ command, target_system }) => command === 2000 && target_system === 1);
  assert.equal((await app.rest("/cameras/front/photos")).running, false);
  for (const number of [3, 4]) link.write(own(number));
  assert.equal((await settledPhotos(app, link)).length, 4);
  await link.next("CAMERA_CAPTURE_STATUS", ({ image_status, image_count }) => image_status === 0 && image_count === 4);

  // One without an end is in progress until the camera is told to stop, which it passes on.
  link.skipAll();
  link.write(new Uint8Array([...fromStation([0, 30, 0]), ...own(5)]));
  await link.next("COMMAND_ACK", ({ command, target_system }) => command === 2000 && target_system === 1);
  assert.equal((await app.rest("/cameras/front/photos")).running, false);
  assert.equal((await link.ask("CAMERA_CAPTURE_STATUS", 512, [262])).image_status, 3);
  link.skipAll();
  link.send("COMMAND_LONG", link.commandFields(2001), { system: 255, component: 190 });
  await link.next("COMMAND_LONG", ({ command, target_component }) => command === 2001 && target_component === 1);
  link.send("COMMAND_ACK", { command: 2001 });
  await link.next("CAMERA_CAPTURE_STATUS", ({ image_status }) => image_status === 0);
});
