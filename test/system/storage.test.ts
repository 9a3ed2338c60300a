import assert from "node:assert/strict";
import { Player } from "../support/ffmpeg.ts";
import { assertNear, download, exif, faults, inspectVideo, recorded } from "../support/media.ts";
import { withMount } from "../support/namespace.ts";
import { output, tempFolder } from "../support/process.ts";
import { smallSource, TestServer } from "../support/server.ts";
import { until } from "../support/wait.ts";

const RAW = `[cameras.a]\nsource = "${smallSource()}"\n`;
const NOISY = `[cameras.a]\nsource = "test:snow"\nformat = { width = 320, height = 240 }\nstream.bitrate_kbps = 6000\n`;
const [PHOTOS, RECORDING] = ["/cameras/a/photos", "/cameras/a/recording"];

/** A server whose media go to a tmpfs of 4 MiB, in a mount namespace of its own. */
async function onSmallDisk(card: string, reserveMb: number) {
  const wrapper = withMount("-t tmpfs -o size=4m", "card", card);
  const server = await TestServer.start(`[storage]\ndir = "${card}/media"\nreserve_mb = ${reserveMb}\n${NOISY}`, {
    wrapper,
  });
  const inside = (...args: string[]) =>
    output("nsenter", "--preserve-credentials", "-U", "-m", "-t", `${server.process.pid}`, ...args);
  return Object.assign(server, { inside });
}

const stopped = (events, reason: RegExp) =>
  events.wait("the stop", ({ recording }) => recording?.state === "stopped" && reason.test(recording.reason));

Deno.test("kill -9 at random moments loses no reported photo, and leaves every recording playable", async () => {
  await using server = await TestServer.start(RAW);
  const reported = [];
  for (const format of ["mp4", "mkv", "mp4", "mkv"]) {
    await server.call("POST", RECORDING, { format });
    const shooting = (async () => {
      for (let count = 0; count < 10_000; count++) reported.push(await server.call("POST", PHOTOS));
    })().catch(() => {});
    const { media } = await recorded(server, "a", 1.2 + 2 * Math.random());
    await server.process.end("SIGKILL");
    await shooting;
    await server.start();
    await recorded(server, "a", 0);
    await server.call("DELETE", RECORDING);
    const item = await until("the repair", async () => {
      const item = await server.get(`/media/${media.id}`);
      return item.complete && item;
    });
    const { seconds } = await inspectVideo(await download(server, item));
    assertNear(seconds, item.duration_s, 0.1);
    assert.ok(seconds > media.duration_s - 1, `${seconds} s are left of ${media.duration_s} s`);
  }
  assert.ok(reported.length > 4);
  for (const item of reported) assert.deepEqual(await server.get(`/media/${item.id}`), item);
  assert.match(
    await output("exiftool", "-r", "-ext", "jpg", "-q", "-p", "$Validate", "-validate", `${server.dataDir}/media`),
    /^(OK\n)+$/,
  );
});

Deno.test("start-up rebuilds a lost index, cuts off what a power cut leaves, and touches no foreign file", async () => {
  await using server = await TestServer.start(RAW);
  const items = [await server.call("POST", PHOTOS), await server.call("POST", PHOTOS, { format: "png" })];
  for (const format of ["mp4", "mkv"]) {
    await server.call("POST", RECORDING, { format });
    items.push((await recorded(server, "a", 2)).media);
    await server.cutPower();
    const path = `${server.dataDir}/media/${items.at(-1).file}`;
    const { size } = await Deno.stat(path);
    await Deno.truncate(path, size - 777);
    if (format === "mp4") await server.start();
    if (format === "mp4") {
      await until("the repair", async () => (await server.get(`/media/${items.at(-1).id}`)).complete);
    }
  }
  await Deno.writeFile(`${server.dataDir}/media/${items[2].file}`, new Uint8Array(5000), { append: true });
  const foreign = `${server.dataDir}/media/00000/holiday.jpg`;
  await Deno.writeTextFile(foreign, "");
  await Deno.remove(`${server.dataDir}/camera-manager.sqlite`);
  await server.start();
  const next = await server.call("POST", PHOTOS);
  assert.equal(next.id, 5);
  const found = await until("all five", async () => {
    const { items } = await server.get("/media?order=oldest");
    return items.length === 5 && items;
  });
  assert.deepEqual(found.slice(0, 2), items.slice(0, 2));
  for (const item of found.slice(2, 4)) {
    assertNear((await inspectVideo(await download(server, item))).seconds, item.duration_s, 0.1);
  }

  await server.stop();
  await Deno.rename(`${server.dataDir}/media/${next.file}`, `${server.folder}/away`);
  await server.start();
  await until("it to be hidden", async () => (await server.request("GET", "/media/5")).status === 404);
  await server.stop();
  await Deno.rename(`${server.folder}/away`, `${server.dataDir}/media/${next.file}`);
  await server.start();
  assert.deepEqual(await until("it to return", () => server.get("/media/5")), next);
  await Deno.stat(foreign);
});

for (const [where, reserveMb] of [["at the reserve", 2], ["on a full disk", 0]] as const) {
  Deno.test(`${where} a recording stops playable, photos are refused, and the stream goes on`, async () => {
    await using card = await tempFolder();
    await using server = await onSmallDisk(card.path, reserveMb);
    await using player = new Player(await server.ready("a"));
    await using events = await server.events();
    const { total_bytes, available_bytes } = await server.get("/storage");
    assert.deepEqual([total_bytes, available_bytes], [4 * 2 ** 20, 4 * 2 ** 20 - reserveMb * 1e6]);
    await server.call("POST", RECORDING);
    const { recording: { media } } = await stopped(events, /is full/);
    assertNear((await inspectVideo(await download(server, media))).seconds, media.duration_s, 0.1);
    await server.call("POST", PHOTOS, { interval_s: 0.05 }).catch(() => {});
    await until("the series to end", async () => !(await server.get(PHOTOS)).running);
    await server.refuses(507, /is full/, "POST", PHOTOS, { quality: 100 });
    await server.refuses(409, /stopped because .* is full/, "DELETE", RECORDING);
    await player.more();
    await server.call("DELETE", `/media/${media.id}`);
    await exif(await download(server, await server.call("POST", PHOTOS)));
    assert.deepEqual(player.damage, []);
  });
}

Deno.test("a disk that is read-only is named as such, and used again when it is back", async () => {
  await using card = await tempFolder();
  await using server = await onSmallDisk(card.path, 0);
  await using player = new Player(await server.ready("a"));
  const photo = await server.call("POST", PHOTOS);
  await server.inside("mount", "-o", "remount,ro,bind", card.path);
  for (const path of [PHOTOS, RECORDING]) await server.refuses(507, /is read-only/, "POST", path);
  await server.refuses(507, /is read-only/, "DELETE", `/media/${photo.id}`);
  await download(server, photo);
  await server.inside("mount", "-o", "remount,rw,bind", card.path);
  await server.call("POST", PHOTOS);
  await player.more();
});

Deno.test("files are synced, and a disk that hangs stops the recording and photos but not the stream", async () => {
  await using fault = await faults();
  await using server = await TestServer.start(RAW, { env: fault.env });
  const url = await server.ready("a");
  await using events = await server.events();
  const syncsOf = ({ file }) => Deno.readTextFileSync(fault.syncLog).split(file).length - 1;
  assert.equal(syncsOf(await server.call("POST", PHOTOS)), 1);
  await server.call("POST", RECORDING);
  const { media } = await recorded(server, "a", 0);
  await until("three syncs", () => syncsOf(media) >= 3);

  await Deno.writeTextFile(fault.slowDisk, "");
  const refusals = Array.from({ length: 12 }, () => server.refuses(507, /too slow/, "POST", PHOTOS));
  await Promise.all(refusals);
  await using player = new Player(url);
  await stopped(events, /too slow/);
  await player.more();
  await server.refuses(507, /too slow/, "POST", RECORDING);
  await Deno.remove(fault.slowDisk);
  await until("a photo", () => server.call("POST", PHOTOS));
  await until("the repair", async () => (await server.get(`/media/${media.id}`)).complete);
  assert.ok((await inspectVideo(await download(server, media))).seconds > 1);
});

Deno.test("names sort in the order of capture when the clock jumps to 1970 and back", async () => {
  await using fault = await faults();
  await using server = await TestServer.start(RAW, { env: fault.env });
  const items = [await server.call("POST", PHOTOS)];
  await Deno.writeTextFile(fault.clock, "");
  items.push(await server.call("POST", PHOTOS), await server.call("POST", PHOTOS));
  await server.call("DELETE", `/media/${items[2].id}`);
  await Deno.remove(fault.clock);
  await server.restart();
  items.push(await server.call("POST", PHOTOS));
  assert.match(items[1].taken_at, /^1970/);
  const names = items.map(({ file }) => file);
  assert.deepEqual([...new Set(names)].sort(), names);
});

Deno.test("media are listed in pages with filters, served in ranges, and never from outside their folder", async () => {
  await using server = await TestServer.start(`${RAW}[cameras.b]\nsource = "${smallSource()}"`);
  const items = [];
  for (const camera of "ababa") items.push(await server.call("POST", `/cameras/${camera}/photos`));
  const ids = async (query: string) => {
    const found = [];
    for (let next = `/api/v1/media?limit=2&${query}`; next && found.length < 20;) {
      const page = await server.get(next.replace("/api/v1", ""));
      found.push(...page.items.map(({ id }) => id));
      next = page.next;
    }
    return found;
  };
  assert.deepEqual(await ids(""), [5, 4, 3, 2, 1]);
  assert.deepEqual(await ids("camera=a&order=oldest"), [1, 3, 5]);
  assert.deepEqual(await ids("kind=video"), []);
  assert.deepEqual(await ids(`camera=${encodeURIComponent("a' OR 1=1 --")}`), []);
  assert.deepEqual((await ids("since=2020-01-01")).sort(), [1, 2, 3, 4, 5]);
  assert.deepEqual(await ids("until=2020-01-01T00:00:00Z"), []);
  for (const query of ["limit=0", "limit=501", "limit=x", "kind=film", "since=soon", "cursor=1", "camra=a"]) {
    await server.refuses(422, new RegExp(query.split("=")[0]), "GET", `/media?${query}`);
  }

  const [first, second] = items;
  const bytes = await Deno.readFile(`${server.dataDir}/media/${first.file}`);
  const ranges = {
    "10-19": bytes.slice(10, 20),
    "100-": bytes.slice(100),
    "-7": bytes.slice(-7),
    "5-99999999": bytes.slice(5),
  };
  for (const [range, expected] of Object.entries(ranges)) {
    const response = await fetch(server.url + first.url, { headers: { range: `bytes=${range}` } });
    assert.deepEqual([response.status, await response.bytes()], [206, expected]);
  }
  assert.match(await output("curl", "-si", "-r", "99999999-", server.url + first.url), /^HTTP\/1.1 416/);
  assert.match(await output("curl", "-sI", server.url + first.url), new RegExp(`content-length: ${bytes.length}`));

  for (const id of ["..%2Ftoken", "%2Fetc%2Fpasswd", "1.0", "99"]) {
    await server.refuses(404, /no media/, "GET", `/media/${id}/file`);
  }
  await Deno.remove(`${server.dataDir}/media/${second.file}`);
  await Deno.symlink(`${server.dataDir}/token`, `${server.dataDir}/media/${second.file}`);
  for (const part of ["file", "thumbnail"]) {
    await server.refuses(404, /no longer/, "GET", `/media/${second.id}/${part}`);
  }
  await server.call("DELETE", `/media/${second.id}`);
  await Deno.stat(`${server.dataDir}/token`);
  await server.call("DELETE", `/media/${first.id}`);
  await assert.rejects(Deno.stat(`${server.dataDir}/media/${first.file}`));
  assert.deepEqual(await ids(""), [5, 4, 3]);
});

Deno.test("a media folder that has become a file is unavailable, and used again when it is back", async () => {
  await using server = await TestServer.start(RAW);
  await server.call("POST", PHOTOS);
  const dir = `${server.dataDir}/media`;
  await Deno.remove(dir, { recursive: true });
  await Deno.writeTextFile(dir, "");
  assert.equal((await server.get("/storage")).state, "unavailable");
  await server.refuses(507, /is not a folder/, "POST", PHOTOS);
  await Deno.remove(dir);
  await server.call("POST", PHOTOS);
});
