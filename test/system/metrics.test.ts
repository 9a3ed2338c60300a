import assert from "node:assert/strict";
import { Player } from "../support/ffmpeg.ts";
import { run, tempFolder } from "../support/process.ts";
import { smallSource, TestServer } from "../support/server.ts";
import { until } from "../support/wait.ts";

Deno.test("the metrics", async (t) => {
  await using server = await TestServer.start(String.raw`
    mavlink.endpoints = ["udpin:127.0.0.1:0"]
    [cameras.a]
    name = "back\\slash \"quoted\"\nline"
    source = "${smallSource("", "width=160,height=120,framerate=30/1")}"
    [cameras.failing]
    source = "${smallSource("! identity error-after=25", "width=64,height=64,framerate=30/1")}"
    [cameras.slow]
    source = "${smallSource("", "width=64,height=64,framerate=30/1")}"
    rtsp_pipeline = "appsrc name=mysrc ! identity sleep-time=200000 ! jpegenc ! rtpjpegpay name=pay0"
  `);
  const read = async () => await (await fetch(`${server.url}/metrics`)).text();
  let last = new Map();
  /** Every scrape also checks that no counter has fallen. */
  const scrape = async () => {
    const samples = [...(await read()).matchAll(/^camera_manager_(.*) (\S+)$/gm)];
    const now = new Map(samples.map(([, key, value]) => [key, Number(value)]));
    for (const [key, value] of last) if (key.includes("_total") && !(now.get(key) >= value)) fallen.push(key);
    return last = now;
  };
  const fallen = [];
  const passes = (key: string, value: number) => until(key, async () => (await scrape()).get(key) > value);
  await using player = new Player(await server.ready("a"));

  await t.step("follow frames, viewers, photos and storage", async () => {
    await player.more(20);
    await passes('camera_encoded_frames_total{camera="a"}', 19);
    await passes('camera_stream_bytes_per_second{camera="a"}', 0);
    await server.call("POST", "/cameras/a/photos");
    const now = await scrape();
    const of = (name: string) => now.get(`camera_${name}{camera="a"}`);
    assert.deepEqual(["up", "viewers", "photos_total", "photo_failures_total", "recording"].map(of), [1, 1, 1, 0, 0]);
    assert.equal(of("bytes_total"), of("frames_total") * 160 * 120 * 1.5);
    assert.equal(now.get("storage_size_bytes"), (await server.get("/storage")).total_bytes);
  });

  await t.step("count what arrives on a MAVLink link", async () => {
    const [{ local_port }] = (await server.get("/mavlink")).links;
    assert.equal((await run("bash", ["-c", `printf noise >/dev/udp/127.0.0.1/${local_port}`])).code, 0);
    await passes('mavlink_link_skipped_bytes_total{endpoint="udpin:127.0.0.1:0"}', 4);
    assert.equal(last.get('mavlink_link_up{endpoint="udpin:127.0.0.1:0"}'), 1);
  });

  await t.step("count the frames that a slow viewer loses", async () => {
    const key = 'camera_dropped_frames_total{camera="slow",stage="delivery"}';
    assert.equal((await scrape()).get(key), 0);
    await using _slow = new Player(await server.ready("slow"));
    await passes(key, 20);
  });

  await t.step("keep their counts when a source or an encoder is made anew", async () => {
    await server.call("PATCH", "/cameras/a/stream", { width: 80 });
    await passes('camera_encoded_frames_total{camera="a"}', last.get('camera_encoded_frames_total{camera="a"}') + 10);
    await passes('camera_restarts_total{camera="failing"}', 1);
    await passes('camera_frames_total{camera="failing"}', 25);
    assert.deepEqual(fallen, []);
  });

  await t.step("pass promtool, with a name that stays text", async () => {
    await using folder = await tempFolder();
    const text = await read();
    assert.ok(text.includes(String.raw`{camera="a",name="back\\slash \"quoted\"\nline",codec="h264"} 1`));
    await Deno.writeTextFile(`${folder.path}/metrics`, text);
    const verdict = await run("sh", ["-c", "promtool check metrics <metrics"], { cwd: folder.path });
    assert.deepEqual(verdict, { code: 0, stdout: "", stderr: "" });
  });
});
