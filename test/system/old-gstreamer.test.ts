// The paths that only GStreamer 1.20 takes, and the refusal of what is older.
import assert from "node:assert/strict";
import fc from "fast-check";
import { mp4 } from "../../src/capture/video/mp4.ts";
import { joinRuns } from "../../src/capture/video/mp4-runs.ts";
import { probe } from "../support/ffmpeg.ts";
import { assertNear, download, inspectVideo, recorded } from "../support/media.ts";
import { output, run, tempFolder } from "../support/process.ts";
import { check } from "../support/property.ts";
import { command, fixture, ROOT, smallSource, TestServer } from "../support/server.ts";
import { until } from "../support/wait.ts";

/** Twelve frames of a test pattern, from mp4mux 1.20.3 with a fragment for each frame. */
const OLD_FILE = fixture("muxed-by-1.20.mp4");

Deno.test("the last fragment of GStreamer 1.20's muxer is mended, and every frame then decodes", async () => {
  await using folder = await tempFolder();
  const path = `${folder.path}/video.mp4`;
  await Deno.copyFile(OLD_FILE, path);
  assert.notEqual((await run("ffmpeg", ["-v", "error", "-i", path, "-f", "null", "-"])).stderr, "");
  assertNear((await mp4.repair(path)).duration_s, 0.4, 0.01);
  await inspectVideo(path);
  assert.equal((await probe(path, "-count_frames", "-show_streams")).streams[0].nb_read_frames, "12");
  const mended = await Deno.readFile(path);
  await mp4.repair(path);
  assert.deepEqual(await Deno.readFile(path), mended);
});

Deno.test("a damaged fragment's runs are joined or left alone, and nothing is thrown", async () => {
  const file = await Deno.readFile(OLD_FILE);
  const at = new TextDecoder("latin1").decode(file).lastIndexOf("moof") - 4;
  const moof = file.slice(at, at + new DataView(file.buffer).getUint32(at));
  assert.ok(joinRuns(moof.slice()));
  await check(fc.property(fc.array(fc.tuple(fc.nat(moof.length - 1), fc.nat(255)), { maxLength: 4 }), (changes) => {
    const damaged = moof.slice();
    for (const [index, value] of changes) damaged[index] = value;
    const worked = damaged.slice();
    if (!joinRuns(worked)) assert.deepEqual(worked, damaged);
  }));
});

Deno.test("a recording with a fragment for each frame plays, and survives a kill", async () => {
  await using folder = await tempFolder();
  await Deno.writeTextFile(
    `${folder.path}/old.ts`,
    `import { describeMp4, mp4, ONE_FRAME_MS } from "${ROOT}/src/capture/video/mp4.ts";
    const old = { ...mp4, describe: (file) => describeMp4(file, ONE_FRAME_MS) };
    export default () => ({ name: "old", videoCaptures: { mp4: old } });`,
  );
  await using server = await TestServer.start(
    `plugins = ["${folder.path}/old.ts"]\n[cameras.a]\nsource = "${smallSource()}"`,
  );
  await server.call("POST", "/cameras/a/recording");
  const { media } = await recorded(server, "a", 1);
  await server.process.end("SIGKILL");
  await inspectVideo(`${server.dataDir}/media/${media.file}`);
  await server.start();
  await recorded(server, "a", 1);
  await server.call("DELETE", "/cameras/a/recording");
  await until("the repair", async () => (await server.get(`/media/${media.id}`)).complete);
  for (const item of (await server.get("/media")).items) {
    const { seconds } = await inspectVideo(await download(server, item));
    assertNear(seconds, item.duration_s, 0.1);
    assert.ok(seconds > 0.8 && !item.damaged, `${seconds} s`);
  }
});

Deno.test("an older GStreamer is refused by its version, although it lacks what the server needs", async () => {
  await using folder = await tempFolder();
  const source = "void gst_version(int *a, int *b, int *c, int *d) { *a = 1, *b = 18, *c = 4, *d = 0; }";
  await Deno.writeTextFile(`${folder.path}/old.c`, source);
  await output("gcc", "-shared", "-fPIC", "-o", `${folder.path}/libgstreamer-1.0.so.0`, `${folder.path}/old.c`);
  const flags = ["--data-dir", `${folder.path}/data`, "--http", "127.0.0.1:0", "--rtsp", "127.0.0.1:0"];
  const { code, stderr } = await command(flags, { env: { LD_LIBRARY_PATH: folder.path } });
  assert.equal(code, 1);
  assert.match(stderr, /GStreamer 1.20 or later is needed, and this is 1.18.4/);
});
