// Cameras whose keyframes are far apart and cannot be asked for, and whose video changes in mid-stream.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { Player, rtpReceiver } from "../support/ffmpeg.ts";
import { assertNear, download, inspectVideo, recorded } from "../support/media.ts";
import { output, Process, tempFolder } from "../support/process.ts";
import { smallSource, TestServer } from "../support/server.ts";
import { until } from "../support/wait.ts";

const FPS = 25;
const RECORDING = "/cameras/a/recording";
const ENCODERS = {
  h264: "-c:v libx264 -tune zerolatency -preset ultrafast -x264-params repeat-headers=1:scenecut=0",
  h265: "-c:v libx265 -tune zerolatency -preset ultrafast -x265-params log-level=none:repeat-headers=1:open-gop=0",
};

/** Sends clips by RTP as one stream, each made with its own options. Each frame's grey tells its number. */
async function camera(codec, clips, { seconds = 1, gop = FPS } = {}) {
  const owned = new AsyncDisposableStack();
  const folder = owned.use(await tempFolder());
  const [file, format] = [`${folder.path}/clips`, codec === "h265" ? "hevc" : codec];
  for (const [index, { size = "128x96", more = "" }] of clips.entries()) {
    const paint = `nullsrc=s=${size}:r=${FPS}:d=${seconds},geq=20+4*mod(N+${index * seconds * FPS}\\,50):128:128`;
    const options = `-v error -f lavfi -i ${paint} -pix_fmt yuv420p ${ENCODERS[codec]}${more} -g ${gop} -f ${format}`;
    await output("ffmpeg", ...options.split(" "), `${file}${index}`);
    await Deno.writeFile(file, await Deno.readFile(`${file}${index}`), { append: true });
  }
  const { url } = await rtpReceiver(folder.path);
  const send = `-re -r ${FPS} -f ${format} -i ${file} -c copy -f rtp ${url.replace("udp", "rtp")}`.split(" ");
  return {
    toml: `[cameras.a]\nsource = "${url}"\noptions = { codec = "${codec}", latency_ms = 200 }\n`,
    start: () => owned.use(new Process("ffmpeg", send)),
    [Symbol.asyncDispose]: () => owned.disposeAsync(),
  };
}

/** The number of each frame of each file, from 0 to 49 and round again. */
async function framesOf(server) {
  const files = [];
  for (const item of (await server.get("/media?order=oldest")).items) {
    const path = await download(server, item);
    await inspectVideo(path);
    const filter = "signalstats,metadata=print:key=lavfi.signalstats.YAVG:file=-";
    const text = await output("ffmpeg", "-v", "error", "-i", path, "-vf", filter, "-f", "null", "-");
    files.push([...text.matchAll(/YAVG=(.*)/g)].map(([, luma]) => Math.round((Number(luma) - 20) / 4)));
  }
  return files;
}

/** How many frames are missing after each one. A frame that comes again counts as less than none. */
const gapsOf = (numbers) => numbers.slice(1).map((number, index) => (number - numbers[index] + 59) % 50 - 10);

for (const [codec, format] of [["h264", "mp4"], ["h264", "mkv"], ["h265", "mp4"], ["h265", "mkv"]]) {
  Deno.test(`${codec} in ${format} loses no frame when its parameter sets or its size change`, async () => {
    const level = codec === "h264" ? ":level=3.1" : ":level-idc=3.1";
    const other = codec === "h264" ? ":cabac=1:8x8dct=1:ref=2" : ":sao=1:signhide=1";
    const wide = { size: "192x96" };
    await using source = await camera(codec, [{}, {}, { more: level }, { more: other }, wide, wide, wide, wide]);
    await using server = await TestServer.start(`${source.toml}recording = { format = "${format}", pre_roll_s = 5 }`);
    source.start();
    await server.ready("a");
    await server.call("POST", RECORDING);
    await until("a second file", async () => (await server.get(RECORDING)).files === 2);
    await recorded(server, "a", 0.5);
    await server.call("DELETE", RECORDING);
    const files = await framesOf(server);
    assert.equal(files.length, 2);
    assert.ok(files[0].length >= 3 * FPS, `${files[0].length} frames`);
    assert.deepEqual(gapsOf(files.flat()).filter(Boolean), []);
  });
}

Deno.test("a zoom on a camera whose own video passes through leaves no gap, though its keyframes are far apart", async () => {
  await using source = await camera("h264", [{}], { seconds: 40, gop: 40 });
  await using server = await TestServer.start(source.toml);
  source.start();
  await using player = new Player(await server.ready("a"));
  await player.more();
  await server.call("POST", RECORDING);
  for (const [index, zoom] of [2, 1].entries()) {
    await server.call("PATCH", "/cameras/a/picture", { zoom });
    await until("the next file", async () => (await server.get(RECORDING)).files === index + 2);
    await recorded(server, "a", 0.2);
  }
  await server.call("DELETE", RECORDING);
  const files = await framesOf(server);
  const seams = files.slice(1).flatMap((numbers, index) => gapsOf([files[index].at(-1), numbers[0]]));
  // The frames that are in the decoder and the encoder come twice on the way there, and not at all on the way back.
  assert.ok(seams.length === 2 && seams.every((gap) => Math.abs(gap) <= 8), `${seams}`);
  const seen = gapsOf(player.pictures.map(({ luma }) => Math.round((luma - 20) / 4)));
  assert.ok(Math.max(...seen) <= 8, `${seen}`);
});

Deno.test("a recording that cannot be repaired after a crash is kept, and listed as damaged", async () => {
  await using folder = await tempFolder();
  const describe = '"h264parse ! mp4mux ! filesink buffer-mode=unbuffered async=false location=" + native.quote(path)';
  await Deno.writeTextFile(
    `${folder.path}/plain.ts`,
    `export default ({ native }) =>
      ({ name: "plain", videoCaptures: { plain: { extension: "mp4", describe: ({ path }) => ${describe} } } });`,
  );
  await using server = await TestServer.start(
    `plugins = ["${folder.path}/plain.ts"]\n[cameras.a]\nsource = "test:"\nrecording.capture = "plain"`,
  );
  await server.call("POST", RECORDING);
  const { media } = await recorded(server, "a", 0.5);
  await server.cutPower();
  const written = await Deno.readFile(`${server.dataDir}/media/${media.file}`);
  for (const isIndexLost of [false, true]) {
    await server.start();
    const item = await until(
      "the recovery",
      async () => (await server.get("/media")).items.find((item) => item.complete),
    );
    assert.deepEqual([item.id, item.damaged, item.size_bytes], [media.id, true, written.length]);
    assert.deepEqual(await Deno.readFile(await download(server, item)), written);
    assert.match(server.log, /cannot be repaired; it is kept/);
    await server.stop();
    if (!isIndexLost) await Deno.remove(`${server.dataDir}/camera-manager.sqlite`);
  }
});

Deno.test("a finished file is read back, and one that has been written over is listed as damaged", async () => {
  const camera = (format: string) =>
    `[cameras.${format}]\nsource = "${smallSource()}"\nrecording.format = "${format}"\n`;
  await using server = await TestServer.start(camera("mp4") + camera("mkv"));
  await Promise.all(["mp4", "mkv"].map(async (id) => {
    await server.ready(id);
    for (const isSpoilt of [false, true]) {
      await server.call("POST", `/cameras/${id}/recording`);
      const { media } = await recorded(server, id, 1.2);
      const path = `${server.dataDir}/media/${media.file}`;
      if (isSpoilt) {
        // As a muxer does that writes a longer header over the first frames. x264 begins those with its name.
        const at = await until(
          "the first frame",
          async () => Buffer.from(await Deno.readFile(path)).indexOf("x264 - core") + 1,
        );
        using file = await Deno.open(path, { write: true });
        await file.seek(at - 40, Deno.SeekMode.Start);
        await file.write(new Uint8Array(200).fill(0xee));
      }
      const item = await server.call("DELETE", `/cameras/${id}/recording`);
      assert.deepEqual([item.damaged, item.size_bytes], [isSpoilt, (await Deno.stat(path)).size]);
      if (!isSpoilt) assertNear(item.duration_s, (await inspectVideo(path)).seconds, 0.05);
    }
  }));
});
