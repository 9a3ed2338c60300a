import assert from "node:assert/strict";
import { launchChromium } from "../support/chromium.ts";
import { Player, probe } from "../support/ffmpeg.ts";
import { serve } from "../support/mavlink-server.ts";
import { runOn, shape, twoHosts } from "../support/namespace.ts";
import { TestServer } from "../support/server.ts";
import { until } from "../support/wait.ts";
import { WhepTab } from "../support/whep.ts";

/** Noise fills any bitrate. */
const NOISE = "gst:videotestsrc is-live=true pattern=snow ! video/x-raw,format=I420,width=96,height=64,framerate=30/1";
const ADAPTIVE = `source = "${NOISE}"\nstream = { adaptive = true, bitrate_kbps = 1000 }`;
const RTSP = "rtsp://192.0.2.1:8554/a";
const PATIENCE_MS = 90_000;

/** A drone with one camera, a radio and a ground station. */
async function flight(camera: string) {
  await using owned = new AsyncDisposableStack();
  const hosts = owned.use(await twoHosts({ routed: true }));
  const args = ["--http", "0.0.0.0:8080", "--rtsp", "0.0.0.0:8554"];
  const server = owned.use(await TestServer.start(`[cameras.a]\n${camera}`, { wrapper: hosts.drone, args }));
  const call = async (method: string, path: string) =>
    JSON.parse(await runOn(hosts.drone, `curl -sf -X${method} http://127.0.0.1:8080/api/v1/cameras/a${path}`));
  await until("the camera", async () => (await call("GET", "")).state === "ready");
  const stream = (what: string, test) =>
    until(what, async () => {
      const stream = await call("GET", "/stream");
      await new Promise((resolve) => setTimeout(resolve, 200));
      assert.ok(test(stream), JSON.stringify(stream));
      return stream;
    }, PATIENCE_MS);
  const below = (kbps: number) =>
    stream(
      `less than ${kbps} kbit/s`,
      ({ lowered, measured }) =>
        lowered?.bitrate_kbps < kbps && measured.bitrate_kbps > 0 && measured.bitrate_kbps < kbps,
    );
  const held = owned.move();
  return { ...hosts, server, call, stream, below, [Symbol.asyncDispose]: () => held.disposeAsync() };
}

const FLIGHTS = {
  async "over TCP the stream falls and climbs back undamaged, and a recording keeps its quality"() {
    await using it = await flight(ADAPTIVE);
    await using player = new Player(RTSP, "tcp", it.ground);
    await player.more();
    await it.call("POST", "/recording");
    await shape(it.radio, "ground", 500);
    await it.below(500);
    await player.more(60);
    const { file } = await it.call("DELETE", "/recording");
    await runOn(it.radio, "tc qdisc del dev ground root");
    const { streams: [{ bit_rate }] } = await probe(`${it.server.dataDir}/media/${file}`, "-show_streams");
    assert.ok(bit_rate > 750_000, bit_rate);
    await it.stream("full quality", ({ lowered }) => lowered === null);
    await player.more();
    assert.deepEqual(player.damage, []);
  },

  async "a UDP output follows this machine's queue, even from a camera that encodes by itself"() {
    const source = `${NOISE} ! x264enc tune=zerolatency speed-preset=ultrafast bitrate=1000 key-int-max=30`;
    await using it = await flight(`source = "${source}"\nstream.adaptive = true\noutputs = ["udp://192.0.2.2:5600"]`);
    await it.stream("its own video", ({ passthrough, measured }) => passthrough && measured.bitrate_kbps > 800);
    await shape(it.drone, "cable", 400);
    assert.equal((await it.below(400)).passthrough, false);
  },

  async "a viewer's RTCP tells of packets that are lost on the way"() {
    await using it = await flight(ADAPTIVE);
    await using player = new Player(RTSP, "udp", it.ground);
    await player.more();
    await runOn(it.radio, "nft add table ip radio");
    await runOn(it.radio, "nft add chain ip radio air { type filter hook forward priority 0 ; }");
    await runOn(it.radio, "nft add rule ip radio air oifname ground ip protocol udp numgen inc mod 4 0 drop");
    await it.below(750);
  },

  async "a browser's reports lower the stream until it plays again"() {
    await using it = await flight(ADAPTIVE);
    await runOn(it.ground, "ip route add default via 192.0.2.1");
    await using browser = await launchChromium({ wrapper: it.ground });
    const token = (await Deno.readTextFile(`${it.server.dataDir}/token`)).trim();
    await using tab = await WhepTab.open(browser, "http://192.0.2.1:8080", "a", { token });
    await tab.more();
    await shape(it.radio, "ground", 400);
    await it.below(400);
    await tab.more(60);
  },

  async "without adaptive the bitrate holds, and the viewer skips frames undamaged"() {
    await using it = await flight(ADAPTIVE.replace("true,", "false,"));
    await using player = new Player(RTSP, "tcp", it.ground);
    await player.more();
    await shape(it.radio, "ground", 400);
    const dropped = async () =>
      /dropped_frames_total\S* [1-9]/.test(await runOn(it.drone, "curl -sf http://127.0.0.1:8080/metrics"));
    await until("dropped frames", dropped, PATIENCE_MS);
    await player.more(45);
    assert.equal((await it.call("GET", "/stream")).lowered, null);
    assert.deepEqual(player.damage, []);
  },
};

Deno.test("a stream on a failing link", async (t) => {
  const outcomes = await Promise.allSettled(Object.values(FLIGHTS).map((fly) => fly()));
  for (const [index, name] of Object.keys(FLIGHTS).entries()) {
    await t.step(name, () => assert.ifError(outcomes[index].reason));
  }
});

Deno.test("a radio whose buffer fills lowers the bitrate, and then the frame rate", async () => {
  const cameras = { a: { source: NOISE, stream: { adaptive: true, bitrate_kbps: 1000 } } };
  await using app = await serve({ cameras });
  const radio = await app.station({ system: 51, component: 68 });
  await using player = new Player(app.server.rtspUrl("a", "127.0.0.1"));
  await player.more();
  radio.send("RADIO_STATUS", { txbuf: 100 });
  const seen = [];
  await until("half the frame rate", async () => {
    radio.send("RADIO_STATUS", { txbuf: 10 });
    seen.push((await app.rest("/cameras/a/stream")).lowered);
    return seen.at(-1)?.fps === 15;
  });
  assert.ok(seen.some((lowered) => lowered?.fps === 30 && lowered.bitrate_kbps < 400));
  await player.more();
  assert.deepEqual(player.damage, []);
  assert.equal((await app.rest("/cameras/a/stream", "PATCH", { adaptive: false })).lowered, null);
});

Deno.test("an output that is opened anew for the lowered stream does not undo the lowering", async () => {
  const source = `${NOISE} ! x264enc tune=zerolatency speed-preset=ultrafast bitrate=1000 key-int-max=10`;
  await using app = await serve({ cameras: { a: { source, stream: { adaptive: true }, outputs: ["hls:"] } } });
  const radio = await app.station({ system: 51, component: 68 });
  await until("half the frame rate", async () => {
    radio.send("RADIO_STATUS", { txbuf: 10 });
    return (await app.rest("/cameras/a/stream")).lowered?.fps <= 15;
  });
});
