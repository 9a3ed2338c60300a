// Cameras that do not send what they claim, and whose video changes under an encoder.
import assert from "node:assert/strict";
import { probe } from "../support/ffmpeg.ts";
import { jpegsOf } from "../support/jpegs.ts";
import { assertNear, download, inspectVideo, recorded } from "../support/media.ts";
import { output, tempFolder } from "../support/process.ts";
import { encode, replay, REPLAY_PLUGIN } from "../support/replay.ts";
import { smallSource, TestServer } from "../support/server.ts";
import { until } from "../support/wait.ts";

const PLAIN = "bframes=0:repeat-headers=1";

Deno.test("a camera's measured rate and size replace what it claims, and its recording goes on at the right speed", async () => {
  await using folder = await tempFolder();
  const h264 = (rate: number) => encode("h264", `testsrc2=s=160x120:r=${rate},trim=end_frame=10`, PLAIN);
  const mode = (encoding: string, fps?: number) => ({ encoding, width: 320, height: 240, fps });
  const jpegs = await jpegsOf("-pix_fmt yuvj420p", { count: 2 });
  const raw = (fps: number, tail: string) =>
    `source = "${smallSource(tail, `width=160,height=120,framerate=${fps}/1`)}"`;
  const at10 = { rates: [[10]] };
  const cameras = {
    untold: await replay(folder.path, "untold", jpegs, { mode: mode("jpeg"), ...at10 }),
    passed: await replay(folder.path, "passed", await h264(25), { mode: mode("h264", 25), ...at10 }),
    clock: await replay(
      folder.path,
      "clock",
      await h264(90_000),
      { mode: mode("h264", 90_000), ...at10 },
      'recording.format = "mkv"',
    ),
    decoded: await replay(
      folder.path,
      "decoded",
      await h264(30),
      { mode: mode("h264", 30), ...at10 },
      'stream.encoder = "x264enc"',
    ),
    modest: `[cameras.modest]\n${raw(10, "! capssetter caps=video/x-raw,framerate=2/1")}\n`,
    // Its frames' times are made from the rate that it claims.
    slow: `[cameras.slow]\n${raw(25, "! identity sleep-time=100000")}\n`,
  };
  await using server = await TestServer.start(REPLAY_PLUGIN + Object.values(cameras).join(""));
  const results = await Promise.allSettled(
    Object.keys(cameras).map(async (id) => {
      await server.ready(id);
      await server.call("POST", `/cameras/${id}/recording`);
      const { mode } = await until(`the rate of ${id}`, async () => {
        const camera = await server.get(`/cameras/${id}`);
        return Math.abs(camera.mode.fps - 10) < 1 && camera;
      });
      assert.deepEqual([mode.width, mode.height], [160, 120], id);
      const { media } = await server.get(`/cameras/${id}/recording`);
      await recorded(server, id, media.duration_s + 4.5);
      const item = await server.call("DELETE", `/cameras/${id}/recording`);
      const { files, elapsed_s } = await server.get(`/cameras/${id}/recording`);
      assert.deepEqual([files, (await server.get(`/cameras/${id}`)).restarts], [1, 0], id);
      const path = await download(server, item);
      const { seconds, times } = await inspectVideo(path);
      assertNear(seconds, elapsed_s, 1.5);
      assertNear(times.at(-1) - times.at(-21), 2, 0.4);
      const stream = await server.get(`/cameras/${id}/stream`);
      assert.equal(stream.fps, mode.fps);
      if (stream.passthrough) return;
      const { packets } = await probe(path, "-show_packets");
      const [before, last] = packets.flatMap(({ flags }, index) => flags.includes("K") ? index : []).slice(-2);
      assertNear(last - before, 20, 2);
    }),
  );
  assert.deepEqual(
    results.flatMap(({ reason }, index) => reason ? `${Object.keys(cameras)[index]}: ${reason}` : []),
    [],
  );
});

Deno.test("a recording that is encoded anew loses no keyframe's worth of frames when the size or the codec changes", async () => {
  await using folder = await tempFolder();
  /** Each frame's grey tells its number. */
  const paint = (size: string, from: number) => `nullsrc=s=${size}:r=25:d=2,geq=20+2*(N+${from}):128:128`;
  const clip = (codec, size: string, from: number) => encode(codec, paint(size, from), `${PLAIN}:keyint=50`);
  const frames = [...await clip("h264", "128x96", 0), ...await clip("h264", "192x96", 50)];
  const mode = { encoding: "h264", width: 128, height: 96, fps: 25 };
  const painted = (size: string, from: number) => jpegsOf("-pix_fmt yuvj420p", { count: 50, paint: paint(size, from) });
  const jpegs = [...await painted("128x96", 0), ...await painted("192x96", 50)];
  const part = (encoder: string, count: number) =>
    `videotestsrc num-buffers=${count} ! video/x-raw,format=I420,width=128,height=96,framerate=25/1 ! ` +
    `${encoder} tune=zerolatency speed-preset=ultrafast key-int-max=75 ! c. `;
  const switching = `gst:${part("x264enc", 25)}${part("x265enc option-string=log-level=none", 750)}concat name=c`;
  await using server = await TestServer.start(
    REPLAY_PLUGIN + await replay(folder.path, "sized", frames, { mode }, 'recording.encoder = "x264enc"') +
      await replay(folder.path, "jpeg", jpegs, { mode: { ...mode, encoding: "jpeg" } }) +
      `[cameras.codec]\nsource = "${switching}"\nrecording.pre_roll_s = 5`,
  );
  await server.ready("codec");
  await server.call("POST", "/cameras/codec/recording");
  await Promise.all(["sized", "jpeg"].map(async (id) => {
    await server.ready(id);
    await server.call("POST", `/cameras/${id}/recording`);
    await until("a third file", async () => (await server.get(`/cameras/${id}/recording`)).files >= 3);
    await recorded(server, id, 0.3);
    await server.call("DELETE", `/cameras/${id}/recording`);
    const numbers = [];
    for (const item of (await server.get(`/media?camera=${id}&order=oldest`)).items) {
      const filter = "scale=out_range=tv,format=yuv420p,signalstats,metadata=print:key=lavfi.signalstats.YAVG:file=-";
      const text = await output("ffmpeg", "-i", await download(server, item), "-vf", filter, "-f", "null", "-");
      numbers.push(...[...text.matchAll(/YAVG=(.*)/g)].map(([, luma]) => Math.round((Number(luma) - 20) / 2)));
    }
    const steps = numbers.slice(1).map((number, index) => (number - numbers[index] + 105) % 100 - 5);
    assert.ok(Math.max(...steps) <= 6, `${id}: ${numbers}`);
  }));
  await server.call("DELETE", "/cameras/codec/recording");
  const { mode: { encoding }, restarts } = await server.get("/cameras/codec");
  assert.deepEqual([encoding, restarts, (await server.get("/cameras/codec/stream")).codec], ["h265", 0, "h265"]);
  const { items } = await server.get("/media?camera=codec&order=oldest");
  const [first, second] = await Promise.all(
    items.map(async (item) => await inspectVideo(await download(server, item))),
  );
  const missedMs = Date.parse(items[1].taken_at) - Date.parse(items[0].taken_at) - 40 * first.frames;
  assert.ok(items.length === 2 && missedMs < 250 && second.frames > 25, `${missedMs} ms are missing`);
});
