// With the stand-ins of test/fixtures/board.c.
import assert from "node:assert/strict";
import { testCard } from "../support/card.ts";
import { Player } from "../support/ffmpeg.ts";
import { buildPlugin } from "../support/gstreamer-plugin.ts";
import { download, inspectVideo, recorded } from "../support/media.ts";
import { fixture, TestServer } from "../support/server.ts";
import { until } from "../support/wait.ts";

const H264 = "! x264enc tune=zerolatency speed-preset=ultrafast key-int-max=5";
const SMALL = "stream = { width = 160, height = 120 }";

async function board() {
  const plugin = await buildPlugin("board");
  const fault = (name: string) => Deno.writeTextFile(`${plugin.path}/${name}`, "");
  const mend = (name: string) => Deno.remove(`${plugin.path}/${name}`);
  return { ...plugin, env: { ...plugin.env, BOARD_FAULTS: plugin.path }, fault, mend };
}

/** Waits until the stream's frames take this way, and a viewer gets them. */
async function takes(server, id, player, ...way) {
  await until(`the way ${way}`, async () => {
    const { stages } = await server.get(`/cameras/${id}/stream`);
    const working = stages.filter(({ left_out }) => !left_out);
    assert.deepEqual(working.map(({ element, memory }) => memory ? `${element} ${memory}` : element), way);
    return true;
  });
  await player.more();
}

Deno.test("frames stay in the hardware's memory, and each part that fails is replaced under the viewer", async () => {
  await using hardware = await board();
  await using card = await testCard();
  const camera = (id) => `[cameras.${id}]\nsource = "${card.source(H264)}"\n${SMALL}\n`;
  await using server = await TestServer.start(
    `${camera("a")}${camera("b")}avoid_elements = ["nvv4l2decoder", "nvv4l2h264enc"]`,
    { env: hardware.env },
  );
  {
    await using player = new Player(await server.ready("b"));
    await takes(server, "b", player, "avdec_h264", "nvvidconv NVMM", "nvvidconv", "x264enc");
  }
  const url = await server.ready("a");
  await using player = new Player(url);
  await takes(server, "a", player, "nvv4l2decoder NVMM", "nvvidconv NVMM", "nvv4l2h264enc");
  await card.assertShown(url);
  await card.assertShown(await download(server, await server.call("POST", "/cameras/a/photos")));

  await server.call("PATCH", "/cameras/a/picture", { rotate: 180 });
  await takes(server, "a", player, "nvv4l2decoder NVMM", "nvvidconv", "videoflip", "nvvidconv NVMM", "nvv4l2h264enc");
  await card.assertShown(url, "hflip,vflip");
  await server.call("PATCH", "/cameras/a/picture", { rotate: 0 });

  await hardware.fault("nvv4l2decoder.swallows");
  await takes(server, "a", player, "avdec_h264", "nvvidconv NVMM", "nvv4l2h264enc");
  await hardware.fault("nvvidconv.fails");
  await takes(server, "a", player, "avdec_h264", "videoscale", "x264enc");
  await card.assertShown(url);
  assert.match(server.log, /nvv4l2decoder failed: it took frames for 4 s and put out none/);
  assert.equal((await server.get("/cameras/a")).restarts, 0, server.log);
});

Deno.test("a camera in DMABuf or NVMM memory streams, records and takes photos", async () => {
  await using hardware = await board();
  await using card = await testCard();
  await using server = await TestServer.start(
    `[cameras.dmabuf]\nsource = "${card.source("! fakedmabuf")}"\n` +
      `[cameras.nvmm]\nsource = "${card.source("! fakenvmm buffers=4 ! video/x-raw(memory:NVMM)")}"`,
    { env: hardware.env },
  );
  for (const [id, ...way] of [["dmabuf", "videoconvert", "nvv4l2h264enc"], ["nvmm", "nvv4l2h264enc"]]) {
    const url = await server.ready(id);
    await using player = new Player(url);
    await takes(server, id, player, ...way);
    await server.call("POST", `/cameras/${id}/recording`);
    await recorded(server, id, 0.3);
    const photo = await download(server, await server.call("POST", `/cameras/${id}/photos`));
    const video = await download(server, await server.call("DELETE", `/cameras/${id}/recording`));
    await inspectVideo(video);
    for (const input of [url, photo, video]) await card.assertShown(input);
  }
});

Deno.test("a stage that hangs with all of a camera's buffers is replaced, and so is a plugin's", async () => {
  await using hardware = await board();
  await using card = await testCard();
  await using server = await TestServer.start(
    `plugins = ["${fixture("picture-plugin.ts")}"]\n[cameras.a]\nsource = "gst:nvarguscamerasrc"\n` +
      `[cameras.b]\nsource = "${card.source()}"\nstages = ["filter"]\nstream.encoder = "x264enc"`,
    { env: hardware.env },
  );
  await using first = new Player(await server.ready("a"));
  await takes(server, "a", first, "nvv4l2h264enc");
  await using second = new Player(await server.ready("b"));
  await takes(server, "b", second, "filter", "x264enc");
  await card.assertShown(await server.ready("b"), "vflip");

  const faults = ["nvv4l2h264enc.hangs", "fakefilter.hangs"];
  await Promise.all(faults.map(hardware.fault));
  await takes(server, "a", first, "nvvidconv", "x264enc");
  await takes(server, "b", second, "x264enc");
  await card.assertShown(await server.ready("b"));
  await Promise.all(faults.map(hardware.mend));
});
