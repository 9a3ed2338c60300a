import assert from "node:assert/strict";
import { play, Player, probe, refusal, rtpReceiver } from "../support/ffmpeg.ts";
import { output, tempFolder } from "../support/process.ts";
import { smallSource, TestServer } from "../support/server.ts";
import { until } from "../support/wait.ts";

const RAW = `[cameras.a]\nsource = "${smallSource()}"\n`;
const X264 = "! x264enc tune=zerolatency speed-preset=ultrafast";

Deno.test("ffmpeg plays each codec over TCP and UDP, undamaged from the first picture", async () => {
  await using server = await TestServer.start(RAW);
  const url = await server.ready("a");
  for (const [codec, name] of Object.entries({ h264: "h264", h265: "hevc", mjpeg: "mjpeg" })) {
    await server.call("PATCH", "/cameras/a/stream", { codec });
    for (const transport of ["tcp", "udp"]) {
      const { pictures, ...seen } = await play(url, transport);
      assert.deepEqual(seen, { codec: name, size: "320x240", damage: [] });
      assert.ok(new Set(pictures.map(({ checksum }) => checksum)).size > 5, "the picture moves");
    }
  }
});

Deno.test("GStreamer's own client plays the stream", async () => {
  await using server = await TestServer.start(RAW);
  const chain = "latency=0 protocols=tcp ! decodebin ! identity eos-after=10 ! fakesink silent=false".split(" ");
  const text = await output("gst-launch-1.0", "-v", "rtspsrc", `location=${await server.ready("a")}`, ...chain);
  assert.ok(text.match(/chain .*\(115200 bytes/g)!.length >= 9);
});

Deno.test("JPEG, H.265, odd-sized, interlaced and non-live sources all become H.264", async () => {
  const sources = {
    jpeg: smallSource("! jpegenc"),
    hevc: smallSource("! x265enc tune=zerolatency speed-preset=ultrafast option-string=log-level=error"),
    odd: "gst:videotestsrc is-live=true ! video/x-raw,format=RGB,width=319,height=239",
    fields: smallSource("! interlace field-pattern=2:2"),
    file: "gst:videotestsrc ! video/x-raw,width=320,height=240,framerate=20/1",
  };
  await using server = await TestServer.start(
    Object.entries(sources).map(([id, source]) => `[cameras.${id}]\nsource = "${source}"\nstream.codec = "h264"`).join(
      "\n",
    ),
  );
  for (const id of Object.keys(sources)) {
    const { codec, size, damage } = await play(await server.ready(id));
    assert.deepEqual({ id, codec, size, damage }, { id, codec: "h264", size: "320x240", damage: [] });
  }
  await using _viewer = new Player(await server.ready("file"));
  await until("the pace of its timestamps", async () => {
    return Math.abs((await server.get("/cameras/file/stream")).measured.fps - 20) < 2;
  });
});

Deno.test("a camera's own H.264 passes through untouched, and is decoded only for another size", async () => {
  await using server = await TestServer.start(
    `[cameras.a]\nsource = "${smallSource(`${X264} cabac=true dct8x8=true`)}"`,
  );
  const url = await server.ready("a");
  // The server's own encoder makes only the baseline profile.
  assert.equal((await probe(url, "-rtsp_transport", "tcp", "-show_streams")).streams[0].profile, "High");
  const { passthrough, encoder } = await server.get("/cameras/a/stream");
  assert.deepEqual({ passthrough, encoder }, { passthrough: true, encoder: null });
  assert.equal((await play(`${url}?width=160`)).size, "160x120");
  await server.refuses(409, /passed through/, "PATCH", "/cameras/a/stream", { bitrate_kbps: 500 });
  const changed = await server.call("PATCH", "/cameras/a/stream", { bitrate_kbps: 500, encoder: "x264enc" });
  assert.equal(changed.passthrough, false);
});

Deno.test("a camera's own H.265 passes through unasked, and its JPEG as MJPEG", async () => {
  const x265 = "! x265enc tune=zerolatency speed-preset=ultrafast option-string=log-level=error";
  await using server = await TestServer.start(`[cameras.hevc]\nsource = "${smallSource(x265)}"
    [cameras.mjpeg]\nsource = "${smallSource("! jpegenc")}"\nstream.codec = "mjpeg"`);
  for (const id of ["hevc", "mjpeg"]) {
    const { codec, damage } = await play(await server.ready(id));
    assert.deepEqual([codec, damage, (await server.get(`/cameras/${id}/stream`)).passthrough], [id, [], true]);
  }
});

Deno.test("each new viewer gets a keyframe of its own, from one shared encoder that stops after the last", async () => {
  await using server = await TestServer.start(
    `${RAW}stream.keyframe_interval_s = 60\n[cameras.own]\nsource = "${smallSource(`${X264} key-int-max=5000`)}"`,
    { args: ["--log-level", "debug"] },
  );
  for (const id of ["a", "own"]) {
    await using first = new Player(await server.ready(id));
    await first.more();
    assert.deepEqual((await play(await server.ready(id))).damage, []);
    await first.more();
    assert.ok(first.pictures.length < 900, "the second did not wait for a regular keyframe");
    await until("one viewer", async () => (await server.get(`/cameras/${id}/stream`)).viewers === 1);
  }
  assert.equal(server.log.match(/encoding 320x240/g)!.length, 1);
  await until("the encoder to stop", async () => (await server.get("/cameras/a/stream")).encoder === null);
});

Deno.test("further sizes are checked and capped", async () => {
  await using server = await TestServer.start(RAW);
  const url = await server.ready("a");
  await using players = new AsyncDisposableStack();
  for (const [query, size] of [["width=160&height=120", "160x120"], ["height=96", "128x96"], ["width=64", "64x48"]]) {
    assert.equal((await players.use(new Player(`${url}?${query}`)).more())[0].size, size);
  }
  assert.equal(await refusal(`${url}?width=200`), 453);
  assert.equal((await play(`${url}?width=160`)).size, "160x120");
  assert.equal((await play(`${url}?width=320&height=240&player=x`)).size, "320x240");
  for (const width of ["0", "-2", "161", "8000", "1e2", "", "160%20!%20fakesink"]) {
    assert.equal(await refusal(`${url}?width=${width}`), 400, width);
  }
  for (const path of ["x", "/x"]) assert.equal(await refusal(url + path), 404);
  await players.disposeAsync();
  await until("the viewers to leave", async () => (await server.get("/cameras/a/stream")).viewers === 0);
  assert.equal((await play(`${url}?width=200`)).size, "200x150");
});

Deno.test("bitrate, size and rate change under a connected viewer, and a new codec hangs up", async () => {
  await using server = await TestServer.start(
    `[cameras.a]\nsource = "test:snow"\nformat = { width = 320, height = 240 }\nstream.bitrate_kbps = 3000`,
    { args: ["--log-level", "debug"] },
  );
  const url = await server.ready("a");
  await using player = new Player(url);
  const measured = async () => (await server.get("/cameras/a/stream")).measured;
  await until("a high bitrate", async () => (await measured()).bitrate_kbps > 2000);
  await server.call("PATCH", "/cameras/a/stream", { bitrate_kbps: 800 });
  await until("a low bitrate", async () => (await measured()).bitrate_kbps < 1000);
  const { packets } = await probe(url, "-rtsp_transport", "tcp", "-read_intervals", "%+#30", "-show_packets");
  assert.ok(packets.reduce((sum, { size }) => sum + 8 * size / 1000, 0) < 1200);
  assert.equal(server.log.match(/encoding 320x240/g)!.length, 1, "the encoder was not restarted");

  await server.call("PATCH", "/cameras/a/stream", { width: 160, height: 120, fps: 10 });
  await player.more(5, ({ size }) => size === "160x120");
  await until("the new rate", async () => Math.abs((await measured()).fps - 10) < 1);
  assert.deepEqual(player.damage, []);
  await server.call("PATCH", "/cameras/a/stream", { codec: "h265" });
  await until("the hang-up", () => player.status);
});

Deno.test("a password keeps out those without it", async () => {
  await using server = await TestServer.start(`[rtsp]\nusername = "pilot"\npassword = "s3cret"\n${RAW}`);
  const url = await server.ready("a");
  assert.equal(await refusal(url), 401);
  assert.equal(await refusal(url.replace("//", "//pilot:wrong@")), 401);
  assert.equal((await play(url.replace("//", "//pilot:s3cret@"))).codec, "h264");
  assert.doesNotMatch(url + server.log + server.process.stdout, /s3cret/);
});

Deno.test("RTP outputs come from the file and from REST, follow the codec, and outlast a restart", async () => {
  await using folder = await tempFolder();
  const [fromFile, fromApi] = [await rtpReceiver(folder.path), await rtpReceiver(folder.path, "H265")];
  await using server = await TestServer.start(`${RAW}outputs = ["${fromFile.url}"]\nstream.keyframe_interval_s = 0.3`);
  assert.equal((await play(fromFile.sdp)).size, "320x240");
  const { id } = await server.call("POST", "/cameras/a/outputs", { url: fromApi.url });
  await server.call("PATCH", "/cameras/a/stream", { codec: "h265" });
  assert.equal((await play(fromApi.sdp)).codec, "hevc");

  await server.refuses(409, /already/, "POST", "/cameras/a/outputs", { url: fromApi.url });
  for (const url of ["udp://127.0.0.1", "udp://127.0.0.1:0", "udp://127.0.0.1:70000", "file:///x", "udp://a ! b:5"]) {
    await server.refuses(422, /udp:\/\/HOST:PORT/, "POST", "/cameras/a/outputs", { url });
  }
  await server.restart();
  await until("both to send", async () => {
    return `${(await server.get("/cameras/a/outputs")).map(({ origin, state }) => [origin, state])}` ===
      "file,sending,api,sending";
  });
  await server.call("DELETE", `/cameras/a/outputs/${id}`);
  await server.refuses(404, /no output/, "DELETE", `/cameras/a/outputs/${id}`);
  await server.restart();
  assert.deepEqual((await server.get("/cameras/a/outputs")).map(({ url }) => url), [fromFile.url]);
});

Deno.test("a viewer that stops reading holds up nobody, and picks up again undamaged", async () => {
  await using server = await TestServer.start(`[cameras.a]\nsource = "test:snow"\nformat = { width = 640, height = 360 }
    stream.bitrate_kbps = 40000`);
  const url = await server.ready("a");
  await using stalled = new Player(url);
  await using other = new Player(url);
  await stalled.more();
  stalled.signal("SIGSTOP");
  await other.more(120);
  stalled.signal("SIGCONT");
  await stalled.more(120);
  assert.deepEqual([other.damage, stalled.damage], [[], []]);
});

Deno.test("a source that does not tell its rate is encoded, at its own pace or a lower one", async () => {
  await using server = await TestServer.start(
    `[cameras.a]\nsource = "${smallSource("! capssetter caps=video/x-raw,framerate=0/1")}"`,
  );
  await using player = new Player(await server.ready("a"));
  await player.more();
  const reaches = (fps: number) =>
    until(`${fps} fps`, async () => Math.abs((await server.get("/cameras/a/stream")).measured.fps - fps) < 1);
  await reaches(30);
  await server.call("PATCH", "/cameras/a/stream", { fps: 10 });
  await reaches(10);
});
