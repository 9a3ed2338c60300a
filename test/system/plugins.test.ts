import assert from "node:assert/strict";
import { checkPlugin } from "../../src/conformance/mod.ts";
import custom from "../../plugins/custom/mod.ts";
import gstreamer from "../../plugins/gstreamer/mod.ts";
import hls from "../../plugins/hls/mod.ts";
import shm from "../../plugins/shm/mod.ts";
import testPattern from "../../plugins/test-pattern/mod.ts";
import picture from "../fixtures/picture-plugin.ts";
import { play, Player, refusal } from "../support/ffmpeg.ts";
import { tempFolder } from "../support/process.ts";
import { ROOT, smallSource, TestServer } from "../support/server.ts";
import { until } from "../support/wait.ts";

Deno.test("the example plugin, copied out of the project, is found, draws, captions and serves its own stream", async () => {
  await using folder = await tempFolder();
  await Deno.copyFile(`${ROOT}/plugins/custom/mod.ts`, `${folder.path}/camera.ts`);
  await using server = await TestServer.start(`plugins = ["${folder.path}/camera.ts"]`, { discovery: true });
  const url = await server.ready("custom");
  const path = "/cameras/custom/parameters";
  await using player = new Player(url);
  await server.call("PATCH", path, {
    background: 200,
    speed: 0,
    bar: "Thin",
    start: "9223372036854775807",
    rewind: true,
  });
  await player.more(3, ({ luma }) => luma > 170);
  await server.call("PATCH", path, { background: 0, caption: "" });
  const { luma: bare } = (await player.more(15, ({ luma }) => luma < 40)).at(-1)!;
  await server.call("PATCH", path, { caption: `<b>${"W&".repeat(35)}` });
  await player.more(3, ({ luma }) => luma > bare + 2);
  assert.equal((await server.call("DELETE", path)).caption.value, "custom");
  await player.more(3, ({ luma }) => luma > 55 && luma < 80);

  const preview = await play(`${url}/preview?width=160`);
  assert.deepEqual([preview.codec, preview.size], ["mjpeg", "160x88"]);
  await until("its clean-up", () => server.log.includes("a preview has ended"));
  assert.equal(await refusal(`${url}/preview?width=1%20!%20fakesink`), 400);
  assert.equal(await refusal(`${url}/toString`), 404);
  await server.stop();
  assert.match(server.log, /width must be 160[^]*the camera is closed/);
});

Deno.test("a pipeline from the file stands in for the live stream, fed through mysrc or on its own", async () => {
  const camera = (id: string, pipeline: string) =>
    `[cameras.${id}]\nsource = "${smallSource("! jpegenc")}"\nrtsp_pipeline = "${pipeline}"\n`;
  const ending = "video/x-raw,format=I420,width=160,height=120 ! jpegenc ! rtpjpegpay name=pay0";
  await using server = await TestServer.start(
    camera("fed", `appsrc name=mysrc ! videoconvert ! videoscale ! ${ending}`) +
      camera("own", `videotestsrc pattern=white ! ${ending}`) + camera("wrong", `nosuchsrc ! ${ending}`),
  );
  const [fed, own] = [await play(await server.ready("fed")), await play(await server.ready("own"))];
  assert.deepEqual([fed.size, fed.pictures[0].luma < 180, own.size, own.pictures[0].luma > 200], [
    "160x120",
    true,
    "160x120",
    true,
  ]);
  assert.equal(await refusal(await server.ready("wrong")), 503);
  await until("the reason", () => /its pipeline is wrong: .*nosuchsrc/.test(server.log));
});

Deno.test("the built-in plugins pass the conformance test", async () => {
  const format = { width: 320, height: 240 };
  assert.ok((await checkPlugin(custom)).includes("its stream preview has a payloader"));
  assert.ok((await checkPlugin(testPattern, { source: "test:", format })).includes("a reset restores the defaults"));
  assert.ok((await checkPlugin(gstreamer, { source: smallSource() })).includes("it records"));
  assert.ok((await checkPlugin(hls, { outputs: ["hls:"], format })).includes("its output hls: sends"));
});

Deno.test("the conformance test names what a plugin does wrong", async () => {
  const withDevice = (change) => (host) => ({
    ...custom(host),
    create: () => ({ ...custom(host).create(), ...change }),
  });
  const level = { type: "integer", default: 5, min: 0, max: 9 };
  await assert.rejects(checkPlugin(() => ({})), /it loads: .*name: is missing/);
  const list = () => [{ id: crypto.randomUUID(), name: "", source: "custom:" }];
  await assert.rejects(checkPlugin((host) => ({ ...custom(host), list })), /the ids changed/);
  await assert.rejects(
    checkPlugin(withDevice({ parameters: () => ({ level: { ...level, default: 10 } }) })),
    /level: expected/,
  );
  await assert.rejects(
    checkPlugin(withDevice({ parameters: () => ({ level: { ...level, value: 5 } }) })),
    /set to 0, and reads 5/,
  );
});

const SMALL = { format: { width: 320, height: 240 } };
const withStage = (describe) => () => ({ name: "staged", stages: { subject: { describe } } });

Deno.test("the conformance test passes flips that are switches, and stages of which one description works", async () => {
  const { grey, mirror } = picture().stages;
  const passed = await checkPlugin(() => ({ ...picture(), stages: { grey, mirror } }), {
    source: "flipping:videotestsrc is-live=true ! video/x-raw,format=I420,width=320,height=240",
  });
  assert.deepEqual(passed.filter((name) => /stage|flips/.test(name)), [
    "its flips name boolean parameters",
    "its stage grey works on a photo",
    "its stage grey works on video",
    "its stage mirror works on a photo",
    "its stage mirror works on video",
  ]);
});

Deno.test("the conformance test names a stage that fails, and the cause", async () => {
  const onlyOnVideo = (description) => ({ fps }) => fps ? description : "identity";
  const faults = [
    [picture().stages.broken.describe, /stage subject works on a photo: it has no licence/],
    [() => ["nosuchelement", "norsuch"], /stage subject works on a photo: "nosuchelement": .*nosuchelement.*"norsuch"/],
    [() => "videocrop left=20", /stage subject works on a photo: .*changes the size from 320x240 to 300x240/],
    [() => "identity drop-probability=1", /stage subject works on a photo: .*no picture came out/],
    [onlyOnVideo("nosuchelement"), /stage subject works on video: it was left out: .*nosuchelement/],
    [onlyOnVideo("identity drop-probability=1"), /stage subject works on video: it was left out: .*put out none/],
  ];
  for (const [describe, message] of faults) await assert.rejects(checkPlugin(withStage(describe), SMALL), message);
});

Deno.test("the conformance test refuses flips that name no boolean parameter", async () => {
  const withFlips = (flips) => (host) => ({ ...custom(host), create: () => ({ ...custom(host).create(), flips }) });
  await assert.rejects(
    checkPlugin(withFlips({ horizontal: "hflip" })),
    /flips.horizontal names "hflip", and there is no/,
  );
  await assert.rejects(checkPlugin(withFlips({ vertical: "caption" })), /flips.vertical .* whose type is string/);
});

Deno.test("the conformance test sends frames into a raw output, even one that waits for a reader", async () => {
  assert.ok((await checkPlugin(shm, { ...SMALL, outputs: ["shm:"] })).includes("its output shm: sends"));
  const open = () => ({ description: "videoconvert ! identity error-after=1 ! fakesink", start() {} });
  await assert.rejects(
    checkPlugin(() => ({ name: "idle", outputs: { idle: { raw: true, open } } }), { ...SMALL, outputs: ["idle:"] }),
    /its output idle: sends: .*Failed after iterations/,
  );
});
