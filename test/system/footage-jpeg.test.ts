// Cameras whose JPEGs are damaged now and then, are not what they claim, or are of a kind that RTP cannot carry.
import assert from "node:assert/strict";
import { play } from "../support/ffmpeg.ts";
import { DAMAGE, jpegsOf, libjpegOf } from "../support/jpegs.ts";
import { assertNear, colourOf, download, inspectVideo, recorded } from "../support/media.ts";
import { output, tempFolder } from "../support/process.ts";
import { replay, REPLAY_PLUGIN } from "../support/replay.ts";
import { smallSource, TestServer } from "../support/server.ts";
import { until } from "../support/wait.ts";

const STANDARD = "-pix_fmt yuvj420p -huffman default";

/** A size that no test's pictures have. */
const mode = { encoding: "jpeg", width: 640, height: 480, fps: 25 };

const checksumOf = async (path: string) => await output("ffmpeg", "-v", "error", "-i", path, "-f", "md5", "-");

Deno.test("a damaged JPEG costs that frame: no restart, no new file and no broken photo", async () => {
  await using folder = await tempFolder();
  const [jpeg] = await jpegsOf(STANDARD);
  const frames = Object.values(DAMAGE).flatMap((damage) => [jpeg, jpeg, damage(jpeg)]);
  const filters = { bare: "", parsed: "jpegparse", decoded: "jpegdec" };
  let toml = REPLAY_PLUGIN;
  for (const [id, filter] of Object.entries(filters)) {
    // GStreamer 1.26's jpegparse takes pictures that are lower than their camera claims for halves of interlaced ones.
    const claimed = filter === "jpegparse" ? { ...mode, height: 120 } : mode;
    toml += await replay(folder.path, id, frames, { mode: claimed, filter });
  }
  await using server = await TestServer.start(toml);
  await Promise.all(
    Object.keys(filters).map(async (id) => {
      await server.ready(id);
      await server.call("POST", `/cameras/${id}/recording`);
      await recorded(server, id, 2.5);
      const item = await server.call("DELETE", `/cameras/${id}/recording`);
      const video = await inspectVideo(await download(server, item));
      const { restarts, mode } = await server.get(`/cameras/${id}`);
      const { files } = await server.get(`/cameras/${id}/recording`);
      assert.deepEqual([restarts, files, video.size, mode.width, mode.height], [0, 1, "160x120", 160, 120], id);
      assert.ok(video.frames > 14 * video.seconds, `${id}: ${video.frames} frames`);
    }),
  );
  await server.call("POST", "/cameras/bare/photos", { interval_s: 0.05, count: frames.length });
  await until("the series", async () => !(await server.get("/cameras/bare/photos")).running);
  const { items } = await server.get("/media?kind=photo");
  assert.equal(items.length, frames.length);
  const scan = (bytes: Uint8Array) => bytes.slice(-jpeg.length / 2 - 1000);
  for (const item of items) assert.deepEqual(scan(await Deno.readFile(await download(server, item))), scan(jpeg));
  assert.equal(await checksumOf(await download(server, items[0])), await checksumOf(`${folder.path}/bare/0`));
  assert.doesNotMatch(server.log, /retrying|failed/);
});

Deno.test("JPEG that RTP cannot carry reaches an MJPEG viewer as the right picture, and other JPEG passes through", async () => {
  await using folder = await tempFolder();
  const ffmpeg = (options: string, size = "160x120") => jpegsOf(options, { paint: `testsrc2=s=${size}` });
  const kinds = {
    usual: await ffmpeg(STANDARD),
    tables: await ffmpeg("-pix_fmt yuvj420p -huffman optimal"),
    tall: await ffmpeg("-pix_fmt yuvj422p -huffman default"),
    full: [await libjpegOf("Y444")],
    grey: [await libjpegOf("GRAY8")],
    wide: await ffmpeg(STANDARD, "2080x32"),
  };
  let toml = REPLAY_PLUGIN;
  for (const [id, frames] of Object.entries(kinds)) {
    toml += await replay(folder.path, id, frames, { mode }, 'stream.codec = "mjpeg"');
  }
  await using server = await TestServer.start(toml);
  await Promise.all(
    Object.keys(kinds).map(async (id) => {
      const [seen, own] = [await play(await server.ready(id)), `${folder.path}/${id}/0`];
      const luma = Number(
        /YAVG=(.*)/.exec(
          await output("ffmpeg", "-i", own, "-vf", "signalstats,metadata=print:file=-", "-f", "null", "-"),
        )[1],
      );
      assert.deepEqual(seen.damage, [], id);
      assertNear(seen.pictures[0].luma, luma, 4);
      assert.equal((await server.get(`/cameras/${id}/stream`)).passthrough, id === "usual", id);
    }),
  );
});

Deno.test("JPEG flows while the event loop is blocked, and a description may name its elements as it likes", async () => {
  await using folder = await tempFolder();
  await Deno.writeTextFile(
    `${folder.path}/blocker.ts`,
    `export default () => ({ name: "blocker", photoCaptures: { block(shot) {
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1500);
      return shot.frame();
    } } });`,
  );
  const names = ["outlet", "outlet_meter", "inlet", "source_tail", "source_pace", "h264_in", "h265_out"];
  const tail = `${names.map((name) => `! identity name=${name}`).join(" ")} ! jpegenc`;
  const source = smallSource(tail, "width=160,height=120,framerate=25/1");
  await using server = await TestServer.start(
    `plugins = ["${folder.path}/blocker.ts"]\n[cameras.a]\nsource = "${source}"\nphoto.capture = "block"`,
  );
  await server.ready("a");
  await server.call("POST", "/cameras/a/recording");
  await recorded(server, "a", 0.2);
  const photo = await server.call("POST", "/cameras/a/photos");
  assert.equal((await colourOf(await download(server, photo))).length, 3);
  const { times } = await inspectVideo(await download(server, await server.call("DELETE", "/cameras/a/recording")));
  const longestGap = Math.max(...times.slice(1).map((time, index) => time - times[index]));
  assert.ok(times.at(-1) > 1.5 && longestGap < 0.75, `${times}`);
});
