import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import { fly, photosOf, serveTiny } from "../support/mavlink-autopilot.ts";
import { withMount } from "../support/namespace.ts";
import { output, tempFolder } from "../support/process.ts";
import { assertNear, recorded } from "../support/media.ts";
import { smallSource, TestServer } from "../support/server.ts";
import { until } from "../support/wait.ts";

const FILE = "camera-manager.sqlite";
const IMAGE_CAPTURED = 263;
const RAW = `[cameras.a]\nsource = "${smallSource("", "width=160,height=120,framerate=30/1")}"\n`;

/** Overwrites the middle one of the pages that hold a table or an index. */
async function damage(path: string, name: string) {
  const db = new DatabaseSync(path);
  const pages = db.prepare("SELECT pgoffset, pgsize FROM dbstat WHERE name = ? AND pagetype = 'leaf'").all(name);
  db.close();
  const { pgoffset, pgsize } = pages[pages.length >> 1];
  using file = await Deno.open(path, { write: true });
  await file.seek(pgoffset, Deno.SeekMode.Start);
  await file.write(new Uint8Array(pgsize).fill(0x5a));
}

function assertSound(path: string) {
  const db = new DatabaseSync(path);
  assert.equal(db.prepare("PRAGMA integrity_check").get().integrity_check, "ok");
  db.close();
}

Deno.test("damage in the middle of the database costs no item, place or setting", async (t) => {
  await using folder = await tempFolder();
  const path = `${folder.path}/${FILE}`;
  const camera = { mavlink: { mounting: { pitch_deg: -30 } } };
  // Noise makes photos that are too large to be read whole.
  camera.source = "gst:videotestsrc is-live=true pattern=snow ! video/x-raw,width=400,height=300,framerate=30/1";
  const start = () => serveTiny(camera, { data_dir: folder.path });
  let photos, video;
  {
    await using app = await start();
    using _pilot = await fly(app, { latitude: -33.5, longitude: -70.25, speed: 10, roll: 7, yaw: 200 });
    await app.rest("/cameras/front/stream", "PATCH", { bitrate_kbps: 321 });
    await app.rest("/cameras/front/recording", "POST", { width: 64 });
    for (let batch = 0; batch < 6; batch++) {
      const take = (_, index) => app.rest("/cameras/front/photos", "POST", { format: index ? "jpeg" : "png" });
      await Promise.all(Array.from({ length: 10 }, take));
    }
    video = await app.rest("/cameras/front/recording", "DELETE");
    const { id } = await app.rest("/cameras/front/photos", "POST");
    await app.server.media.remove(id);
    photos = await photosOf(app);
    assert.ok(photos.at(-1).size_bytes > 70_000 && photos.at(-1).position.latitude < 0);
  }
  const sound = await Deno.readFile(path);

  /** Waits for the rebuild. The tags round the attitude. */
  async function assertRebuilt(app, videoKeys = Object.keys(video)) {
    const warning = await until("the warning", () => app.lines.find((line) => /^warn .* is damaged/.test(line)));
    await Deno.stat(/\S+\.damaged-\w+/.exec(warning)[0]);
    const found = await until("all photos", async () => (await photosOf(app)).length === 60 && photosOf(app));
    for (const [index, { attitude, ...item }] of photos.entries()) {
      assert.deepEqual({ ...found[index], attitude }, { ...item, attitude });
      for (const key in attitude ?? {}) assertNear(found[index].attitude[key], attitude[key], 0.003);
    }
    const item = await until("the video", () => app.rest(`/media/${video.id}`));
    for (const key of videoKeys) assert.deepEqual(item[key], video[key], key);
  }
  const lasting = ["file", "complete", "width", "height", "size_bytes", "subtitles_url"];

  for (const name of ["media", "media_by_time", "image_log"]) {
    await t.step(`in ${name}`, async () => {
      await Deno.writeFile(path, sound);
      await damage(path, name);
      {
        await using app = await start();
        const station = await app.station();
        await app.rest("/media?since=2000-01-01");
        station.send("COMMAND_LONG", station.commandFields(512, [IMAGE_CAPTURED, 20, 40]));
        await assertRebuilt(app, name === "media" ? lasting : undefined);
        assert.equal((await app.rest("/cameras/front/stream")).settings.bitrate_kbps, 321);
        const { id } = await app.rest("/cameras/front/photos", "POST");
        assert.equal(id, photos.at(-1).id + 2, "the deleted photo's id is not given again");
        await station.next("CAMERA_IMAGE_CAPTURED", ({ image_index }) => image_index === 61);
        assert.equal((await station.ask("CAMERA_IMAGE_CAPTURED", 512, [IMAGE_CAPTURED, 59])).capture_result, 1);
        await app.server.media.remove(id);
      }
      assertSound(path);
    });
  }
  await t.step("in its header, with nothing to save", async () => {
    await Deno.writeFile(path, sound.with(0, 0));
    await using app = await start();
    await assertRebuilt(app, lasting);
  });
});

Deno.test("damage while it runs leaves a recording listed, and the settings stored", async () => {
  await using server = await TestServer.start(RAW);
  const path = `${server.dataDir}/${FILE}`;
  const photo = await server.call("POST", "/cameras/a/photos");
  await server.call("PATCH", "/cameras/a/stream", { bitrate_kbps: 321 });
  await server.call("POST", "/cameras/a/recording", { format: "mkv" });
  const { media } = await recorded(server, "a", 0.5);
  // Another connection's commit makes the server drop the pages that it has cached.
  const db = new DatabaseSync(path);
  db.prepare("UPDATE media SET details = '{\"wid' WHERE id = ?").run(photo.id);
  db.close();
  await until("both items", async () => (await server.get("/media")).items.length === 2);
  assert.match(server.log, /WARN .* is damaged/);
  assert.deepEqual(await server.get(`/media/${photo.id}`), photo);
  const video = await server.call("DELETE", "/cameras/a/recording");
  await server.restart();
  assert.deepEqual([video.id, await server.get(`/media/${media.id}`)], [media.id, video]);
  assert.equal((await server.get("/cameras/a/stream")).settings.bitrate_kbps, 321);

  await server.stop();
  await Deno.remove(path);
  await server.start();
  const { width, height } = await until("the video", () => server.get(`/media/${media.id}`));
  assert.deepEqual([width, height], [160, 120]);
});

Deno.test("changes that a full disk refuses are served at once, and written when there is room", async () => {
  await using card = await tempFolder();
  await using media = await tempFolder();
  const wrapper = withMount("-t tmpfs -o size=2m", "card", card.path);
  await using server = await TestServer.start(`[storage]\ndir = "${media.path}"\nreserve_mb = 0\n${RAW}`, {
    wrapper,
    args: ["--data-dir", card.path],
  });
  const inside = `/proc/${server.process.pid}/root${card.path}`;
  const old = await server.call("POST", "/cameras/a/photos");
  await assert.rejects(Deno.writeFile(`${inside}/ballast`, new Uint8Array(2 << 20)), /No space left/);

  const photo = await server.call("POST", "/cameras/a/photos");
  await server.call("PATCH", "/cameras/a/stream", { bitrate_kbps: 321 });
  await server.call("DELETE", `/media/${old.id}`);
  assert.deepEqual(await server.get(`/media/${photo.id}`), photo);
  await server.refuses(404, /no media/, "GET", `/media/${old.id}`);
  assert.equal(server.log.match(/ERROR .*disk is full/g)?.length, 1);

  await Deno.remove(`${inside}/ballast`);
  await until("the writes", () => server.log.includes("the changes that waited"));
  assert.deepEqual((await server.get("/media")).items, [photo]);
  assert.match(await output("grep", "-ac", '"value":321', `${inside}/${FILE}-wal`), /^[1-9]/);
});
