// Cameras that send no IDR frames, and H.264 and H.265 that is damaged on its way.
import assert from "node:assert/strict";
import { concat } from "../../src/base/bytes.ts";
import { Player, probe, rtpReceiver } from "../support/ffmpeg.ts";
import { download, recorded } from "../support/media.ts";
import { run, tempFolder } from "../support/process.ts";
import { encode, sendRtp, unitsOf, without } from "../support/replay.ts";
import { TestServer } from "../support/server.ts";
import { until } from "../support/wait.ts";

/** A still picture, so that only a keyframe or a refresh brings back what a decoder has missed. */
const BARS = "smptebars=s=256x144:r=25";
const SETS = { h264: [7, 8], h265: [32, 33, 34] };
const REFRESH = "intra-refresh=1:keyint=25:bframes=0:ref=1:repeat-headers=1";
const OPEN = "open-gop=1:keyint=26:min-keyint=26:bframes=1:b-adapt=0:ref=2:repeat-headers=1";
const PYRAMID = "open-gop=1:keyint=28:min-keyint=28:bframes=3:b-adapt=0:b-pyramid=normal:ref=3:repeat-headers=1";
/** Each B-frame is sent after the frames that it needs, which are shown after it. */
const STEPS = { [OPEN]: (index) => index ^ 1, [PYRAMID]: (index) => (index & ~3) + [3, 1, 0, 2][index % 4] };

/** How far each picture in a file is from the bars, as a mean squared error. */
async function errorsOf(path: string) {
  const compare = `${BARS}:d=0.04,format=gray[bars];[0]format=gray[seen];[seen][bars]psnr=f=-`;
  const { stdout } = await run("ffmpeg", [
    "-i",
    path,
    "-lavfi",
    compare,
    "-fps_mode",
    "passthrough",
    "-f",
    "null",
    "-",
  ]);
  return [...stdout.matchAll(/mse_avg:([\d.]+)/g)].map(([, error]) => Number(error));
}

const isWhole = (error: number) => error < 30;

/** Cameras that get these streams by RTP, and the server that has them. */
async function start(streams: Record<string, { codec: string; frames: Uint8Array[] }>, more = "") {
  const owned = new AsyncDisposableStack();
  const folder = owned.use(await tempFolder());
  const urls = {};
  for (const id of Object.keys(streams)) urls[id] = (await rtpReceiver(folder.path)).url;
  const tables = Object.entries(streams).map(([id, { codec }]) =>
    `[cameras.${id}]\nsource = "${urls[id]}"\noptions = { codec = "${codec}", latency_ms = 100 }\n${more}\n`
  );
  const server = owned.use(await TestServer.start(tables.join("")));
  for (const [id, stream] of Object.entries(streams)) {
    await until(`camera ${id} to listen`, async () => {
      const port = Number(new URL(urls[id]).port).toString(16).toUpperCase();
      return (await Deno.readTextFile("/proc/net/udp")).includes(`0100007F:${port} `);
    });
    owned.use(sendRtp(urls[id], stream.codec, stream.frames, stream));
  }
  return { server, [Symbol.asyncDispose]: () => owned.disposeAsync() };
}

/** Runs a check for each camera at once, and names those that fail it. */
async function forEach(ids: string[], check: (id: string) => Promise<void>) {
  const results = await Promise.allSettled(ids.map(check));
  assert.deepEqual(results.flatMap(({ reason }, index) => reason ? `${ids[index]}: ${reason.message}` : []), []);
}

Deno.test("streams without IDR frames, joined in the middle, give video, photos and recordings", async () => {
  const joined = async (codec, params: string, change = (frame, _index) => frame) => {
    const frames = (await encode(codec, `${BARS}:d=40`, params)).slice(25);
    return { codec, frames: frames.map(change), stepOf: STEPS[params] };
  };
  const setsOnce = (codec, more = []) => (frame, index) =>
    without(frame, codec, [...more, ...index ? SETS[codec] : []]);
  const streams = {
    announced: await joined("h264", REFRESH),
    silent: await joined("h264", REFRESH, (frame) => without(frame, "h264", [6])),
    bare: await joined("h264", REFRESH, setsOnce("h264", [6])),
    hevc: await joined("h265", REFRESH),
    open: await joined("h264", OPEN, setsOnce("h264", [6])),
    pyramid: await joined("h264", PYRAMID),
    cra: await joined("h265", OPEN),
  };
  await using rig = await start(streams, "recording.split_s = 4");
  const { server } = rig;
  await forEach(Object.keys(streams), async (id) => {
    const url = await server.ready(id);
    await server.call("POST", `/cameras/${id}/recording`);
    const photo = await server.call("POST", `/cameras/${id}/photos`);
    assert.deepEqual((await errorsOf(await download(server, photo))).map(isWhole), [true], "the photo");
    {
      await using player = new Player(url);
      await player.more(25);
    }
    await until("a split", async () => (await server.get(`/cameras/${id}/recording`)).files >= 2);
    await recorded(server, id, 3.5);
    await server.call("DELETE", `/cameras/${id}/recording`);

    // From the first whole picture on, each moment is whole in one file or another.
    let coveredMs;
    for (const item of (await server.get(`/media?camera=${id}&kind=video&order=oldest`)).items.slice(0, 2)) {
      const path = await download(server, item);
      const whole = (await errorsOf(path)).filter(isWhole).length;
      const endMs = Date.parse(item.taken_at) + 40 * (await probe(path, "-show_packets")).packets.length;
      assert.ok(whole > 0 && !item.damaged, `${item.file} has ${whole} whole pictures`);
      const missedMs = endMs - 40 * whole - (coveredMs ?? Infinity);
      assert.ok(missedMs < 100, `${missedMs} ms are missing before ${item.file}`);
      coveredMs = endMs;
    }
    assert.equal((await server.get(`/cameras/${id}`)).restarts, 0);
  });
});

Deno.test("a lost or corrupt slice brings no restart and no new file, and a lost one no broken photo", async () => {
  const streams = {};
  for (const codec of ["h264", "h265"]) {
    // The bars come back from other pictures, so a frame that is lost on the way there shows until the next keyframe.
    const paint = `${BARS}:d=30,negate=enable=lt(mod(n\\,25)\\,2)`;
    const frames = await encode(codec, paint, "keyint=25:min-keyint=25:open-gop=0:bframes=0:repeat-headers=1:slices=2");
    const spoil = [
      (frame) => frame.slice(0, frame.length >> 1),
      (frame) => frame.map((byte, at) => at > 12 ? byte * 7 + at | 2 : byte),
      (frame) => concat([frame, ...unitsOf(frame).slice(1)]),
      (frame) => concat(unitsOf(frame).map((unit) => unit.subarray(0, 5))),
      (frame) => concat(unitsOf(frame).toSpliced(-2, 1)),
    ];
    const spoilt = frames.map((frame, index) => index % 7 === 6 ? spoil[index % 5](frame) : frame);
    streams[`${codec}-corrupt`] = { codec, frames: spoilt };
    streams[`${codec}-lost`] = { codec, frames, loses: (frame, unit) => frame % 50 === 2 && unit === 0 };
  }
  await using rig = await start(streams);
  const { server } = rig;
  await forEach(Object.keys(streams), async (id) => {
    await server.ready(id);
    await server.call("POST", `/cameras/${id}/recording`);
    await server.call("POST", `/cameras/${id}/photos`, { interval_s: 0.45, count: 8 });
    await until("the series", async () => !(await server.get(`/cameras/${id}/photos`)).running);
    await recorded(server, id, 4);
    const video = await server.call("DELETE", `/cameras/${id}/recording`);
    const { files } = await server.get(`/cameras/${id}/recording`);
    const { items } = await server.get(`/media?camera=${id}&kind=photo`);
    assert.deepEqual([files, (await server.get(`/cameras/${id}`)).restarts, items.length], [1, 0, 8]);
    assert.ok((await errorsOf(await download(server, video))).length > 15 * video.duration_s);
    for (const item of id.endsWith("lost") ? items : []) {
      const [error] = await errorsOf(await download(server, item));
      assert.ok(isWhole(error) || error > 13_000, `${item.file} is off by ${error}`);
    }
  });
});
