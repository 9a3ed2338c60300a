import assert from "node:assert/strict";
import { pixelsOf, sizeOf, testCard } from "../support/card.ts";
import { Player } from "../support/ffmpeg.ts";
import { assertNear, download, exif, inspectVideo, recorded } from "../support/media.ts";
import { fixture, smallSource, TestServer } from "../support/server.ts";
import { until } from "../support/wait.ts";

const H264 = "! x264enc tune=zerolatency speed-preset=ultrafast key-int-max=5";
const PLUGIN = `plugins = ["${fixture("picture-plugin.ts")}"]`;
const WHOLE = { crop: null, zoom: 1, rotate: 0, flip: "none" };

const photo = async (server, id) => download(server, await server.call("POST", `/cameras/${id}/photos`));

async function video(server, id, settings = {}) {
  await server.call("POST", `/cameras/${id}/recording`, settings);
  await recorded(server, id, 0.2);
  return download(server, await server.call("DELETE", `/cameras/${id}/recording`));
}

/** Judges the stream, a photo, a snapshot and a recording. */
async function assertAlike(server, card, id, filters, size) {
  const url = await server.ready(id);
  const snapshot = `${server.url}/api/v1/cameras/${id}/snapshot`;
  for (const input of [url, await photo(server, id), snapshot, await video(server, id)]) {
    await card.assertShown(input, filters);
    if (size && input !== url) assert.equal(await sizeOf(input), size, input);
  }
}

Deno.test("ffmpeg sees the test card turned the same way in stream, photo and recording", async (t) => {
  await using card = await testCard();
  const tails = {
    raw: "",
    packed: "! videoconvert ! video/x-raw,format=YUY2",
    jpeg: "! videoconvert ! video/x-raw,format=RGB ! jpegenc",
    h264: H264,
  };
  await using server = await TestServer.start(
    Object.entries(tails)
      .map(([id, tail]) => `[cameras.${id}]\nsource = "${card.source(tail)}"\npicture.rotate = 90`).join("\n"),
  );
  for (const id of Object.keys(tails)) {
    await t.step(`from ${id} frames`, () => assertAlike(server, card, id, "transpose=clock", "240x320"));
  }

  await t.step("in each rotation and flip", async () => {
    const url = await server.ready("raw");
    const rotations = { 0: "null", 90: "transpose=clock", 180: "hflip,vflip", 270: "transpose=cclock" };
    for (const [rotate, turn] of Object.entries(rotations)) {
      for (const [flip, mirror] of Object.entries({ none: "null", horizontal: "hflip", vertical: "vflip" })) {
        await server.call("PATCH", "/cameras/raw/picture", { rotate: Number(rotate), flip });
        await card.assertShown(url, `${turn},${mirror}`);
        await card.assertShown(await photo(server, "raw"), `${turn},${mirror}`);
      }
    }
  });

  await t.step("cropped, zoomed and turned, and so after a restart", async () => {
    const picture = { crop: { x: 120, y: 40, width: 200, height: 120 }, zoom: 2, rotate: 270, flip: "horizontal" };
    assert.deepEqual(await server.call("PATCH", "/cameras/h264/picture", picture), picture);
    await server.restart();
    assert.deepEqual(await server.get("/cameras/h264/picture"), picture);
    await assertAlike(server, card, "h264", "crop=100:60:170:70,transpose=cclock,hflip", "120x200");
    const reset = { crop: null, zoom: null, rotate: null, flip: null };
    assert.deepEqual(await server.call("PATCH", "/cameras/h264/picture", reset), { ...WHOLE, rotate: 90 });
  });

  await t.step("with a crop of odd numbers", async () => {
    await server.call("PATCH", "/cameras/packed/picture", { crop: { x: 33, y: 17, width: 201, height: 151 } });
    await assertAlike(server, card, "packed", "crop=201:151:33:17,transpose=clock");
  });

  await t.step("a wrong picture is refused, and changes nothing", async () => {
    const refuses = (detail, body) => server.refuses(422, detail, "PATCH", "/cameras/jpeg/picture", body);
    await refuses(/rotate.*0, 90, 180 or 270/, { rotate: 45 });
    await refuses(/zoom/, { zoom: 0.5 });
    await refuses(/flip/, { flip: "both" });
    await refuses(/320x240 frame/, { zoom: 2, crop: { x: 300, y: 0, width: 100, height: 100 } });
    assert.deepEqual(await server.get("/cameras/jpeg/picture"), { ...WHOLE, rotate: 90 });
  });
});

Deno.test("a change of the picture ends no RTSP session, and a zoom or a flip no file", async () => {
  await using server = await TestServer.start(
    `[cameras.raw]\nsource = "${smallSource()}"\n[cameras.h264]\nsource = "${smallSource(H264)}"`,
  );
  await using events = await server.events();
  await using player = new Player(await server.ready("raw"));
  await player.more();
  await server.call("POST", "/cameras/raw/recording");
  for (const change of [{ zoom: 2 }, { zoom: 3.7 }, { flip: "vertical" }, { rotate: 180, zoom: 8 }, { zoom: 1 }]) {
    await server.call("PATCH", "/cameras/raw/picture", change);
    await player.more(10, ({ size }) => size === "320x240");
  }
  await events.wait("the picture's event", ({ type, picture }) => type === "picture" && picture.zoom === 3.7);
  const { seconds, frames } = await inspectVideo(
    await download(server, await server.call("DELETE", "/cameras/raw/recording")),
  );
  assert.ok(frames >= 50 && seconds > 1.5, `${frames} frames in ${seconds} s`);
  assert.equal((await server.get("/media")).items.length, 1);
  await server.call("PATCH", "/cameras/raw/picture", { rotate: 90 });
  await player.more(10, ({ size }) => size === "240x320");
  assert.deepEqual(player.damage, []);

  // Here the camera's own video must give way to the server's, and come back.
  await using passed = new Player(await server.ready("h264"));
  await passed.more();
  await server.call("POST", "/cameras/h264/recording");
  const status = async () => {
    const { passthrough, passthrough_ended_by } = await server.get("/cameras/h264/stream");
    return [passthrough, passthrough_ended_by];
  };
  assert.deepEqual(await status(), [true, null]);
  await recorded(server, "h264", 0.3);
  await server.call("PATCH", "/cameras/h264/picture", { rotate: 270, zoom: 2 });
  await passed.more(20, ({ size }) => size === "240x320");
  assert.deepEqual(await status(), [false, "zoom, rotate"]);
  await server.call("PATCH", "/cameras/h264/picture", { rotate: 0, zoom: 1 });
  await passed.more(20, ({ size }) => size === "320x240");
  assert.deepEqual(await status(), [true, null]);
  await recorded(server, "h264", 0.3);
  await server.call("DELETE", "/cameras/h264/recording");
  const sizes = [];
  for (const item of (await server.get("/media?camera=h264")).items) {
    sizes.push((await inspectVideo(await download(server, item))).size);
  }
  assert.deepEqual(sizes, ["320x240", "240x320", "320x240"]);
});

Deno.test("a camera that can flip does so itself, and its video is still passed through", async () => {
  await using card = await testCard();
  const camera = (id, more = "") =>
    `[cameras.${id}]\nsource = "flipping:${card.description}"\npicture.rotate = 180\n${more}\n`;
  await using server = await TestServer.start(`${PLUGIN}\n${camera("a")}${camera("b", 'options.refuses = "vflip"')}`);
  const flips = async (id) => {
    const { hflip, vflip } = await server.get(`/cameras/${id}/parameters`);
    return [hflip.value, vflip.value, (await server.get(`/cameras/${id}/stream`)).passthrough];
  };
  await assertAlike(server, card, "a", "hflip,vflip", "320x240");
  assert.deepEqual(await flips("a"), [true, true, true]);
  await assertAlike(server, card, "b", "hflip,vflip", "320x240");
  assert.deepEqual(await flips("b"), [true, false, false]);

  // A crop is in the pixels of the frame before any flip, whoever does that.
  await server.call("PATCH", "/cameras/a/picture", { crop: { x: 0, y: 0, width: 160, height: 120 } });
  await assertAlike(server, card, "a", "crop=160:120:0:0,hflip,vflip", "160x120");
  await server.call("PATCH", "/cameras/a/picture", { crop: null, rotate: 0 });
  assert.deepEqual(await flips("a"), [false, false, true]);
});

Deno.test("a photo's optics are those of the part of the sensor that it shows", async () => {
  await using server = await TestServer.start(
    `[cameras.a]\nsource = "${smallSource()}"\n` +
      "optics = { focal_length_mm = 4, sensor_width_mm = 6.4, sensor_height_mm = 4.8 }",
  );
  await server.ready("a");
  const pitchUm = async (picture) => {
    await server.call("PATCH", "/cameras/a/picture", { ...WHOLE, ...picture });
    const tags = await exif(await photo(server, "a"));
    const unitUm = { 2: 25_400, 3: 10_000, 4: 1000 }[tags.FocalPlaneResolutionUnit];
    assert.equal(tags.FocalLength, 4);
    assertNear(tags.FocalPlaneYResolution, tags.FocalPlaneXResolution, 0.01);
    return unitUm / tags.FocalPlaneXResolution;
  };
  assertNear(await pitchUm({}), 20, 0.01);
  assertNear(await pitchUm({ rotate: 90, crop: { x: 0, y: 0, width: 160, height: 200 } }), 20, 0.01);
  assertNear(await pitchUm({ zoom: 2 }), 10, 0.01);
});

Deno.test("an overlay is drawn on the stream and, apart, on the recording, and never on a photo", async () => {
  const black =
    "gst:videotestsrc is-live=true pattern=black ! video/x-raw,format=I420,width=640,height=360,framerate=15/1";
  await using server = await TestServer.start(
    `[cameras.a]\nsource = "${black} ${H264}"\nname = "<b>Left</b>"\nstream.overlay = "{time}"`,
  );
  const url = await server.ready("a");
  /** How far to the right the text reaches, in pixels. */
  const textWidth = async (input) =>
    (await pixelsOf(input, "format=gray")).reduce(
      (right, luma, at) => luma > 128 ? Math.max(right, at % 640) : right,
      0,
    );
  const widthOf = async (overlay) => {
    await server.call("PATCH", "/cameras/a/stream", { overlay });
    return await textWidth(url);
  };

  assert.ok(await textWidth(url) > 40);
  assert.deepEqual((await server.get("/cameras/a/stream")).passthrough_ended_by, "overlay");
  assert.equal(await textWidth(await photo(server, "a")), 0);
  assert.equal(await textWidth(await video(server, "a")), 0);
  assert.ok(await textWidth(await video(server, "a", { overlay: "{camera} {date} {time} {latitude}" })) > 150);

  // Markup that was obeyed would leave only "Left", and markup that is broken would leave nothing.
  const plain = await widthOf("Left");
  assert.ok(await widthOf("{name}") > 1.8 * plain);
  assert.ok(await widthOf('Left <i & "! fakesink') > 3 * plain);

  await server.call("PATCH", "/cameras/a/stream", { overlay: "{zoom}" });
  await using player = new Player(url);
  await player.more();
  const narrow = await widthOf("{zoom} {zoom} {zoom} {zoom} {zoom} {zoom}");
  await server.call("PATCH", "/cameras/a/picture", { zoom: 8 });
  await player.more();
  assertNear(await textWidth(url), narrow, 4);

  await server.refuses(422, /\{time\}, \{date\}.*not \{speed\}/, "PATCH", "/cameras/a/stream", { overlay: "{speed}" });
  await server.refuses(422, /\{time\}.*not \{speed\}/, "POST", "/cameras/a/recording", { overlay: "{speed}" });
  await server.call("PATCH", "/cameras/a/picture", { zoom: 1 });
  assert.equal(await widthOf(""), 0);
  assert.equal((await server.get("/cameras/a/stream")).passthrough, true);
});

Deno.test("an overlay's fields change while it is watched", async () => {
  const black =
    "gst:videotestsrc is-live=true pattern=black ! video/x-raw,format=I420,width=640,height=360,framerate=10/1";
  await using server = await TestServer.start(
    `[cameras.a]\nsource = "${black}"\nstream = { codec = "mjpeg", overlay = "{time}" }`,
  );
  await using player = new Player(await server.ready("a"));
  await until("three different seconds", () => new Set(player.pictures.map(({ checksum }) => checksum)).size >= 3);
});

Deno.test("a plugin's stages work on stream, photo and recording, and one that fails is left out", async () => {
  await using card = await testCard();
  const camera = (id, stages) =>
    `[cameras.${id}]\nsource = "${card.source(H264)}"\nstages = ${JSON.stringify(stages)}\n`;
  await using server = await TestServer.start(
    `${PLUGIN}\n${camera("a", ["mirror"])}picture.rotate = 90\n${camera("b", ["broken", "grey", "gray"])}`,
  );
  await assertAlike(server, card, "a", "transpose=clock,hflip", "240x320");
  await assertAlike(server, card, "b", "format=gray", "320x240");
  await using player = new Player(await server.ready("b"));
  await player.more();
  const { stages, passthrough_ended_by } = await server.get("/cameras/b/stream");
  assert.deepEqual(passthrough_ended_by, "stages");
  assert.deepEqual(stages.map(({ element }) => element), ["avdec_h264", "broken", "grey", "gray", "x264enc"]);
  assert.match(stages[1].left_out, /it has no licence/);
  assert.equal(stages[2].left_out, null);
  assert.match(stages[3].left_out, /did you mean "grey"/);
});

Deno.test("a photo of interlaced video shows no combing, turned or not", async () => {
  const source = smallSource("! interlace field-pattern=1:1", "width=320,height=240,framerate=50/1");
  await using server = await TestServer.start(`[cameras.a]\nsource = "${source}"`);
  await server.ready("a");
  for (const [rotate, back] of [[0, "null"], [90, "transpose=cclock"]]) {
    await server.call("PATCH", "/cameras/a/picture", { rotate });
    // The upright bars move sideways, so the two fields have their edges in different places.
    const rows = await pixelsOf(await photo(server, "a"), `${back},format=gray,crop=320:2:0:40`);
    assert.deepEqual(rows.slice(0, 320).filter((luma, x) => Math.abs(luma - rows[320 + x]) > 20), []);
  }
});

Deno.test("a recording stays whole when the picture stage comes and goes, whatever the source's pixels", async () => {
  const convert = (format) => `! videoconvert ! video/x-raw,format=${format}`;
  const tails = { jpeg: `${convert("Y42B")} ! jpegenc` };
  for (const format of ["YUY2", "NV12", "RGB", "GRAY8"]) tails[format] = convert(format);
  const cameras = Object.keys(tails);
  const sourceOf = (id) => smallSource(tails[id], "width=160,height=120,framerate=15/1");
  await using server = await TestServer.start(
    cameras.map((id) => `[cameras.${id}]\nsource = "${sourceOf(id)}"`).join("\n"),
  );
  await Promise.all(cameras.map(async (id) => {
    await server.ready(id);
    await server.call("POST", `/cameras/${id}/recording`);
    for (const [index, change] of [{}, { flip: "vertical" }, { zoom: 2 }, { flip: "none", zoom: 1 }].entries()) {
      await server.call("PATCH", `/cameras/${id}/picture`, change);
      await recorded(server, id, 0.6 * (index + 1));
    }
    const item = await server.call("DELETE", `/cameras/${id}/recording`);
    assert.ok((await inspectVideo(await download(server, item))).frames >= 24, id);
  }));
  assert.equal((await server.get("/media")).items.length, cameras.length);
});

Deno.test("a large picture that does not name its colours keeps them when it is cropped or scaled", async () => {
  const green = "gst:videotestsrc is-live=true pattern=solid-color foreground-color=0xff20c040 ! " +
    "video/x-raw,format=I420,width=1280,height=720,framerate=5/1,colorimetry=bt709 ! " +
    "capssetter replace=true caps=video/x-raw,format=I420,width=1280,height=720,framerate=5/1";
  await using server = await TestServer.start(`[cameras.a]\nsource = "${green}"`);
  const url = await server.ready("a");
  const assertGreen = async (input) => {
    const colour = await pixelsOf(input, "format=rgb24,crop=1:1");
    [0x20, 0xc0, 0x40].forEach((part, index) => assertNear(colour[index], part, 5));
  };
  await assertGreen(`${url}?width=320`);
  await server.call("PATCH", "/cameras/a/picture", { crop: { x: 0, y: 0, width: 320, height: 240 } });
  await assertGreen(url);
  await assertGreen(await photo(server, "a"));
});
