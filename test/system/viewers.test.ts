import assert from "node:assert/strict";
import { Player } from "../support/ffmpeg.ts";
import { rig, serve } from "../support/mavlink-server.ts";
import { OVER_TCP, rtspConnection } from "../support/rtsp.ts";
import { smallSource, TestServer } from "../support/server.ts";
import { until } from "../support/wait.ts";

const ADAPTIVE = { source: smallSource("", "width=96,height=64,framerate=30/1"), stream: { adaptive: true } };

async function playing(url: string) {
  const viewer = await rtspConnection(url);
  assert.equal(await viewer.ask("DESCRIBE"), 200);
  assert.equal(await viewer.ask("SETUP", "/stream=0", [OVER_TCP]), 200);
  assert.equal(await viewer.ask("PLAY"), 200);
  return viewer;
}

Deno.test("a viewer who pauses lowers nobody's stream, and all leave when the server stops", async () => {
  await using app = await serve({ cameras: { a: ADAPTIVE } }, { cameras: rig() });
  const [url, { stream }] = [app.server.rtspUrl("a", "127.0.0.1"), app.server.cameras.get("a")];
  await using player = new Player(url);
  await player.more();
  using viewer = await playing(url);
  await player.more();
  assert.equal(await viewer.ask("PAUSE"), 200);
  for (let round = 0; round < 10; round++) {
    // The replies are all that its connection carries, which looks like a link of a few kbit/s.
    assert.equal(await viewer.ask("GET_PARAMETER"), 200);
    await player.more(6);
    assert.equal((await app.rest("/cameras/a/stream")).lowered, null);
  }
  assert.equal(await viewer.ask("PLAY"), 200);
  await player.more();
  assert.equal(stream.viewers, 2);
  await app[Symbol.asyncDispose]();
  await until("the viewers to leave", () => stream.viewers === 0);
});

Deno.test("an RTSP viewer of a camera that is removed is hung up on", async () => {
  await using app = await serve({}, { cameras: rig(), placeholder: true });
  const { stream } = app.server.cameras.get("test");
  stream.update({ width: 96, height: 64, adaptive: true });
  using viewer = await playing(app.server.rtspUrl("test", "127.0.0.1"));
  app.cameras.plug("front");
  await until("the viewer to leave", () => stream.viewers === 0, 10_000);
  assert.equal(await viewer.ask("OPTIONS").catch(() => undefined), undefined);
});

Deno.test("a plugin may have its own kind of udp output", async () => {
  const outputs = { udp: { open: () => ({ description: "fakesink sync=false async=false" }) } };
  await using app = await serve({ cameras: { a: { ...ADAPTIVE, outputs: ["udp://127.0.0.1:9"] } } }, {
    cameras: { plugin: () => ({ name: "own", outputs }) },
  });
  await until("it to send", async () => /"sending"/.test(JSON.stringify(await app.rest("/cameras/a/outputs"))), 10_000);
});

Deno.test("a viewer who still waits for a first picture is refused when the codec changes", async () => {
  await using server = await TestServer.start(`[cameras.a]\nsource = "${smallSource("! valve drop=true")}"`);
  using viewer = await rtspConnection((await server.get("/cameras/a")).rtsp_url);
  let status;
  viewer.ask("DESCRIBE").then((answer) => status = answer, () => {});
  await until("the viewer", async () => (await server.get("/cameras/a/stream")).viewers === 1);
  await server.call("PATCH", "/cameras/a/stream", { codec: "mjpeg" });
  // GStreamer would give up by itself after 20 s.
  assert.equal(await until("the refusal", () => status, 15_000), 503);
});

Deno.test("a viewer is hung up on cleanly in the middle of its requests", async () => {
  await using server = await TestServer.start(`[cameras.a]\nsource = "${ADAPTIVE.source}"`);
  const url = await server.ready("a");
  const headers = Array(100).fill(`X-Padding: ${"x".repeat(100)}`);
  for (const codec of ["mjpeg", "h264", "mjpeg", "h264"]) {
    using viewer = await playing(url);
    // Requests come faster than they are read, so its thread is reading when the moment comes.
    const asking = until("the hang-up", async () => {
      for (let count = 0; count < 50; count++) {
        if (!await viewer.send("OPTIONS", "", headers).catch(() => 0)) return true;
      }
    });
    await server.call("PATCH", "/cameras/a/stream", { codec });
    await asking;
    assert.ok(!server.log.includes("CRITICAL"), server.log.slice(0, 1000));
  }
});
