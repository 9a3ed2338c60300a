import assert from "node:assert/strict";
import { Player } from "../support/ffmpeg.ts";
import { rig, serve } from "../support/mavlink-server.ts";
import { OVER_TCP, rtspConnection } from "../support/rtsp.ts";
import { smallSource } from "../support/server.ts";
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
