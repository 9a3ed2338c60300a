// What users stored with a release opens, whole, in every later one. The fixture's README says what it holds.
import assert from "node:assert/strict";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { play } from "../support/ffmpeg.ts";
import { cString } from "../support/mavlink-codec.ts";
import { Station } from "../support/mavlink-station.ts";
import { assertNear, colourOf, download, exif, inspectVideo } from "../support/media.ts";
import { output, tempFolder } from "../support/process.ts";
import { fixture, TestServer } from "../support/server.ts";
import { until } from "../support/wait.ts";

const RELEASED = fixture("format-3");
const OUTPUT = { address: "127.0.3.1", port: 25600 };
const [SYSTEM, REAR, FRONT] = [7, 100, 101];
const REQUEST_MESSAGE = 512;
const MESSAGE = { settings: 260, captureStatus: 262, imageCaptured: 263 };
const PHOTO_MODE = 0;

const storedBytes = (file: string) => Deno.readFile(`${RELEASED}/data/media/${file}`);

/** Counts the packets that reach a port of the stored output. */
async function listen(port: number) {
  const socket = createSocket("udp4").bind(port, OUTPUT.address);
  await once(socket, "listening");
  const listener = { packets: 0, [Symbol.asyncDispose]: () => socket[Symbol.asyncDispose]() };
  socket.on("message", () => listener.packets++);
  return listener;
}

Deno.test("a data folder of format 3, as commit 02fad67 wrote it, opens whole", async (t) => {
  const reported = JSON.parse(await Deno.readTextFile(`${RELEASED}/reported.json`));
  const config = `plugins = ["${RELEASED}/plugin.ts"]\n${await Deno.readTextFile(`${RELEASED}/config.toml`)}`;
  await using copy = await tempFolder();
  await output("cp", "-r", `${RELEASED}/data/.`, copy.path);
  await using rtp = await listen(OUTPUT.port);
  await using _rtcp = await listen(OUTPUT.port + 1);
  await using server = await TestServer.start(config, { args: ["--data-dir", copy.path] });
  const rtspUrl = await server.ready("front");
  await server.ready("rear");
  const fetchBytes = async (path: string) => await (await fetch(server.url + path)).bytes();
  const items = await until("the cut recording to be repaired", async () => {
    const { items } = await server.get("/media?order=oldest");
    return items.at(-1).id === 7 && items.at(-1).complete && items;
  });

  await t.step("parameters and still controls", async () => {
    assert.partialDeepStrictEqual(await server.get("/cameras/front/parameters"), {
      brightness: { value: 75 },
      ratio: { value: 1.25 },
      mirror: { value: true },
      caption: { value: "Süd" },
    });
    const still = await server.get("/cameras/front/still");
    assert.deepEqual([still.zoom, still.flash, still.flash_intensity], [40, "on", 30]);
  });

  await t.step("the stream's settings and its output", async () => {
    const { settings } = await server.get("/cameras/front/stream");
    assert.deepEqual(settings, { width: 48, height: 36, fps: 5, bitrate_kbps: 60, keyframe_interval_s: 1 });
    assert.equal((await play(rtspUrl)).size, "48x36");
    const outputs = await server.get("/cameras/front/outputs");
    assert.deepEqual(outputs.map(({ url }) => url), [`udp://${OUTPUT.address}:${OUTPUT.port}`]);
    await until("the output's packets", () => rtp.packets > 0);
  });

  await t.step("the finished media are listed as they were, and served byte for byte", async () => {
    assert.deepEqual(items.map(({ id }) => id), [1, 2, 3, 4, 5, 7]);
    for (const [index, item] of reported.media.entries()) {
      assert.partialDeepStrictEqual(items[index], item);
      assert.deepEqual(await fetchBytes(item.url), await storedBytes(item.file));
      await colourOf(await download(server, item, item.thumbnail_url));
    }
  });

  await t.step("photos decode, and have their geotags", async () => {
    const photos = items.filter(({ kind }) => kind === "photo");
    for (const photo of photos) {
      const path = await download(server, photo);
      await colourOf(path);
      const tags = await exif(path);
      assertNear(tags.GPSLatitude, -33.8567844, 1e-8);
      assert.deepEqual([tags.GPSLongitude, tags.GPSAltitude, tags.GPSImgDirection], [-70.25, 520.5, 300]);
    }
    const { features } = await server.get("/geotags/photos.geojson");
    assert.deepEqual(
      features.map(({ geometry }) => geometry.coordinates),
      photos.map(() => [-70.25, -33.8567844, 520.5]),
    );
  });

  await t.step("recordings play to their ends with their subtitles, the one that was cut off too", async () => {
    const found = [];
    for (const video of items.filter(({ kind }) => kind === "video")) {
      const { size, frames, seconds } = await inspectVideo(await download(server, video));
      found.push([size, frames]);
      assertNear(video.duration_s, seconds, 0.01);
      assert.deepEqual(await fetchBytes(video.subtitles_url), await storedBytes(video.file.replace(/\w+$/, "srt")));
    }
    assert.deepEqual(found, [["48x36", 8], ["48x32", 10], ["48x32", 20]]);
  });

  await t.step("MAVLink's ids, modes and image logs, whose signed URLs still hold", async () => {
    const { system_id, cameras, links } = await server.get("/mavlink");
    assert.equal(system_id, SYSTEM);
    const components = Object.fromEntries(cameras.map(({ camera, component_id }) => [camera, component_id]));
    assert.deepEqual(components, { front: FRONT, rear: REAR });

    await using station = await Station.udp({ port: links[0].local_port, target: [SYSTEM, FRONT] });
    for (const [target_component, shots] of [[FRONT, 3], [REAR, 1]]) {
      const ask = (kind: string, id: number) => station.ask(kind, REQUEST_MESSAGE, [id], { target_component });
      assert.equal((await ask("CAMERA_SETTINGS", MESSAGE.settings)).mode_id, PHOTO_MODE);
      assert.equal((await ask("CAMERA_CAPTURE_STATUS", MESSAGE.captureStatus)).image_count, shots);
    }
    for (const [index, { path, ...fields }] of reported.images.entries()) {
      const image = await station.ask("CAMERA_IMAGE_CAPTURED", REQUEST_MESSAGE, [MESSAGE.imageCaptured, index]);
      assert.partialDeepStrictEqual({ ...image, time_utc: Number(image.time_utc) }, fields);
      assert.equal(cString(image.file_url).replace(server.url, ""), path);
      if (path) assert.deepEqual(await fetchBytes(path), await storedBytes(items[index].file));
    }
  });

  await t.step("new media follow the old, and nothing was taken for damage, with signing on too", async () => {
    const photo = await server.call("POST", "/cameras/front/photos");
    assert.equal(photo.id, 8);
    assert.doesNotMatch(server.log, /damaged|cannot/);
    await server.restart(`${config}signing_key = "not a secret"\n`);
    await server.ready("front");
    assert.equal((await server.get("/mavlink")).signing, true);
    assert.deepEqual((await server.get("/media?order=oldest")).items, [...items, photo]);
    assert.doesNotMatch(server.log, /damaged|cannot/);
  });
});
