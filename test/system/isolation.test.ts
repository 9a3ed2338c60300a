// Cameras whose drivers run in processes of their own.
import assert from "node:assert/strict";
import { play, Player, refusal } from "../support/ffmpeg.ts";
import { buildPlugin } from "../support/gstreamer-plugin.ts";
import { colourOf, download, exif, inspectVideo, recorded } from "../support/media.ts";
import { childrenOf, isRunning } from "../support/children.ts";
import { tempFolder } from "../support/process.ts";
import { fixture, ROOT, smallSource, TestServer } from "../support/server.ts";
import { until } from "../support/wait.ts";

const ISOLATED = "[camera_defaults]\nisolate = true\n";
const RARE_KEYFRAMES = "! x264enc tune=zerolatency speed-preset=ultrafast key-int-max=100000 threads=1";
const camera = (id: string, source: string) => `[cameras.${id}]\nsource = ${JSON.stringify(source)}\n`;

/** The files in /dev/shm that those processes have made. */
function sharedFilesOf(pids: number[]) {
  return [...Deno.readDirSync("/dev/shm")].map(({ name }) => name)
    .filter((name) => pids.some((pid) => name.startsWith(`shmpipe.${String(pid).padStart(5)}.`)));
}

Deno.test("an isolated camera has all that another has", async (t) => {
  await using folder = await tempFolder();
  const [calls, cue] = [`${folder.path}/calls`, `${folder.path}/cue`];
  const plugins = [`${ROOT}/plugins/custom/mod.ts`, fixture("capture-plugin.ts"), fixture("faulty-plugin.ts")];
  await using server = await TestServer.start(
    `plugins = ${JSON.stringify(plugins)}\n${ISOLATED}${camera("custom", "custom:")}${camera("still", "still:")}` +
      `options.calls = "${calls}"\n${camera("coded", smallSource(`${RARE_KEYFRAMES} ! rtph264pay ! parsebin`))}` +
      camera("absent", `faulty:${cue}`),
  );

  await t.step("frames from TypeScript, parameters and streams of its own", async () => {
    const { rtsp_url, isolated, streams, device } = await server.reaches("custom", "ready");
    assert.deepEqual([isolated, streams, device.model], [true, ["preview"], "Custom-Camera"]);
    await using player = new Player(rtsp_url);
    await player.more(5, ({ luma }) => luma < 100);
    await server.call("PATCH", "/cameras/custom/parameters", { background: 220, start: "9223372036854775807" });
    await player.more(5, ({ luma }) => luma > 180);
    const { codec, size } = await play(`${rtsp_url}/preview?width=160`);
    assert.deepEqual([codec, size], ["mjpeg", "160x88"]);
    await until("word of the viewer", () => /a preview has begun[^]*a preview has ended/.test(server.log));
    assert.equal(await refusal(`${rtsp_url}/preview?width=7`), 400);
    await until("the plugin's reason", () => server.log.includes("width must be 160, 320 or 480"));
  });

  await t.step("a still driver, whose capture stops the video and grabs a picture", async () => {
    const { capabilities } = await server.reaches("still", "ready");
    assert.ok(["still_capture", "processing", "zoom", "photo_settings"].every((name) => capabilities.includes(name)));
    assert.ok(!capabilities.includes("keyframe"));
    assert.equal((await server.call("PATCH", "/cameras/still/still", { zoom: 40 })).zoom, 40);
    const path = await download(server, await server.call("POST", "/cameras/still/photos"));
    assert.deepEqual([(await exif(path)).ImageWidth, await colourOf(path)], [800, [255, 255, 255]]);
    await play(await server.ready("still"));
    assert.match(await Deno.readTextFile(calls), /zoom 40\n[^]*capture\nnote\nprocess\nmode video\n[^]*video\n/);
    await server.refuses(409, /too sensitive/, "PUT", "/cameras/still/still/settings", { iso: 9999 });
  });

  await t.step("keyframes on request, passed through to a viewer and a recording", async () => {
    const { pictures, damage } = await play(await server.ready("coded"));
    assert.deepEqual([pictures[0].size, damage], ["320x240", []]);
    await server.call("POST", "/cameras/coded/recording");
    await recorded(server, "coded", 1);
    const video = await inspectVideo(await download(server, await server.call("DELETE", "/cameras/coded/recording")));
    assert.ok(video.frames >= 25, `${video.frames} frames`);
    const beforeMs = Date.now();
    const takenMs = Date.parse((await server.call("POST", "/cameras/coded/photos")).taken_at);
    assert.ok(beforeMs - 1000 < takenMs && takenMs < Date.now() + 100, "a frame keeps the time of its capture");
  });

  await t.step("the same states and reasons, and one process across its retries", async () => {
    await server.reaches("absent", "offline", /unplugged/);
    const children = childrenOf(server.process.pid);
    await Deno.writeTextFile(cue, "break");
    await server.reaches("absent", "error", /overheated/);
    await Deno.writeTextFile(cue, "");
    await server.ready("absent");
    assert.deepEqual([children.length, childrenOf(server.process.pid)], [4, children]);
  });

  await t.step("a signal to all processes leaves the video to the server, which ends them", async () => {
    const children = childrenOf(server.process.pid);
    await using player = new Player(await server.ready("custom"));
    for (const pid of children) Deno.kill(pid, "SIGTERM");
    await player.more(20);
    assert.deepEqual(childrenOf(server.process.pid), children);
    await server.stop();
    assert.deepEqual([children.filter(isRunning), sharedFilesOf(children)], [[], []]);
  });
});

Deno.test("a crash or a hang of an isolated driver costs only its own camera, and no child outlives the server", async () => {
  await using driver = await buildPlugin("bad-driver");
  const cue = `${driver.path}/cue`;
  await using server = await TestServer.start(
    `${camera("good", smallSource())}${camera("bad", smallSource(`! baddriver cue=${cue}`))}isolate = true`,
    { env: driver.env },
  );
  await using player = new Player(await server.ready("bad"));
  await using bystander = new Player(await server.ready("good"));
  await server.call("POST", "/cameras/bad/recording");
  const everyChild = new Set<number>();
  for (
    const [fault, reason] of [["segv", /crashed \(SIGSEGV\)/], ["abort", /SIGABRT/], [
      "hang",
      /no frame for 3 s|its driver hung/,
    ]]
  ) {
    await player.more(5);
    await recorded(server, "bad", 0.5);
    const [child] = childrenOf(server.process.pid);
    everyChild.add(child);
    await Deno.writeTextFile(cue, fault);
    await server.reaches("bad", "error", reason);
    await Deno.writeTextFile(cue, "");
    await until("the child's end", () => !isRunning(child));
    await server.ready("bad");
  }
  await player.more(5);
  await server.call("DELETE", "/cameras/bad/recording");
  for (const item of (await server.get("/media")).items) await inspectVideo(await download(server, item));
  assert.deepEqual([(await server.get("/cameras/good")).restarts, bystander.damage, player.damage], [0, [], []]);

  const [last] = childrenOf(server.process.pid);
  // It can now neither read its input nor take any other signal.
  Deno.kill(last, "SIGSTOP");
  await server.process.end("SIGKILL");
  await until("the child to follow", () => !isRunning(last));
  assert.deepEqual(sharedFilesOf([...everyChild, last]), []);
});

Deno.test("an isolated camera's frames are copied out of device memory", async () => {
  await using board = await buildPlugin("board");
  await using server = await TestServer.start(
    `${ISOLATED}${camera("a", "gst:nvarguscamerasrc ! video/x-raw(memory:NVMM),width=320,height=240")}`,
    { env: { ...board.env, BOARD_FAULTS: board.path } },
  );
  assert.equal((await play(await server.ready("a"))).size, "320x240");
});
