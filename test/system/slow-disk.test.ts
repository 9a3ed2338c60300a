import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { cString } from "../support/mavlink-codec.ts";
import { Station } from "../support/mavlink-station.ts";
import { download, exif, faults, inspectVideo, recorded } from "../support/media.ts";
import { smallSource, TestServer } from "../support/server.ts";
import { testSideBySide } from "../support/side-by-side.ts";
import { until } from "../support/wait.ts";

const CONFIG = `[mavlink]\nendpoints = ["udpin:127.0.0.1:0"]
[cameras.a]\nsource = "${smallSource("", "width=160,height=120,framerate=30/1")}"\n`;
const [PHOTOS, RECORDING, STREAM] = ["photos", "recording", "stream"].map((part) => `/cameras/a/${part}`);
const [FORMAT_STORAGE, TAKE_PHOTO, START_VIDEO, ACCEPTED, IN_PROGRESS] = [526, 2000, 2500, 0, 5];

async function stationOf(server: TestServer) {
  await server.ready("a");
  const port = await until("the link", async () => (await server.get("/mavlink")).links[0].local_port);
  const station = await Station.udp({ port });
  await station.settle();
  return station;
}

testSideBySide("a slow disk", {
  async "the event loop writes no file, and goes on while the database's disk hangs"() {
    await using fault = await faults();
    await using server = await TestServer.start(CONFIG, { env: fault.env });
    await using station = await stationOf(server);
    const path = `${server.dataDir}/camera-manager.sqlite`;
    await Deno.writeTextFile(fault.loopLog, "");
    await server.call("POST", RECORDING);
    const first = await server.call("POST", PHOTOS);

    await Deno.writeTextFile(fault.hungData, "");
    let stored = 0;
    // More changes wait than Deno has threads for files, and each takes effect without waiting for the one before.
    const changes = [];
    for (let bitrate_kbps = 282; bitrate_kbps <= 321; bitrate_kbps++) {
      changes.push(server.call("PATCH", STREAM, { bitrate_kbps }).then(() => stored++, () => {}));
      await until("the change", async () => (await server.get(STREAM)).settings.bitrate_kbps === bitrate_kbps);
    }
    const photo = await server.call("POST", PHOTOS);
    assert.deepEqual((await server.get("/media?kind=photo")).items, [photo, first]);
    await station.next("CAMERA_IMAGE_CAPTURED", ({ image_index }) => image_index === 1);
    station.send("COMMAND_LONG", station.commandFields(FORMAT_STORAGE, [1, 0, 1]));
    await station.next("COMMAND_ACK", ({ command, result }) => command === FORMAT_STORAGE && result === IN_PROGRESS);
    assert.equal(stored, 0);
    await Deno.remove(fault.hungData);
    await Promise.all(changes);
    assert.deepEqual([(await station.finalAck(FORMAT_STORAGE)).result, stored], [ACCEPTED, 40]);

    // The log's header counts the checkpoints after which it has begun again.
    const restarts = async () => new DataView((await Deno.readFile(`${path}-wal`)).buffer).getUint32(12);
    await until("the log to begin again", async () => {
      for (let count = 0; count < 10; count++) await server.call("POST", PHOTOS);
      return await restarts() > 0;
    });
    {
      using other = new DatabaseSync(path);
      other.prepare("UPDATE media SET details = '{' WHERE id = ?").run(first.id);
    }
    await until("the rebuild", async () => (await server.get(`/media/${first.id}`)).complete);
    assert.match(server.log, /is damaged/);
    await server.call("DELETE", RECORDING);
    assert.equal(await Deno.readTextFile(fault.loopLog), "");
  },

  async "where each sync takes 5 s, MAVLink keeps its pace and no photo or frame is lost"() {
    await using fault = await faults();
    await using server = await TestServer.start(CONFIG, { env: fault.env });
    await using station = await stationOf(server);
    await Deno.writeTextFile(fault.slowSync, "");
    assert.equal(await station.command(START_VIDEO), ACCEPTED);
    for (let number = 1; number <= 4; number++) {
      station.skipAll();
      await station.next("HEARTBEAT");
      assert.equal(await station.command(TAKE_PHOTO, [0, 0, 1, number]), ACCEPTED);
      if (number === 2) assert.deepEqual(station.log.filter(({ kind }) => kind === "CAMERA_IMAGE_CAPTURED"), []);
    }
    const burst = await Promise.all(Array.from({ length: 8 }, () => server.call("POST", PHOTOS)));
    const shots = await until("all announcements", () => {
      const shots = station.log.filter(({ kind }) => kind === "CAMERA_IMAGE_CAPTURED");
      return shots.length === 12 && shots;
    });
    assert.ok(shots.every(({ capture_result }) => capture_result === 1));
    const ids = shots.map(({ file_url }) => Number(/\/(\d+)[/-]/.exec(cString(file_url))[1]));
    assert.deepEqual(ids, Array.from({ length: 12 }, (_, index) => index + 2));
    const { reason, files } = await recorded(server, "a", 1);
    assert.deepEqual([reason, files], [null, 1]);
    await Deno.remove(fault.slowSync);
    const video = await server.call("DELETE", RECORDING);
    const { frames, seconds } = await inspectVideo(await download(server, video));
    assert.ok(frames >= 30 * seconds - 2, `${frames} frames in ${seconds} s`);
    await exif(await download(server, burst.at(-1)));
  },
});
