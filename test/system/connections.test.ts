import assert from "node:assert/strict";
import { play, Player } from "../support/ffmpeg.ts";
import { output } from "../support/process.ts";
import { OVER_TCP, rtspConnection } from "../support/rtsp.ts";
import { smallSource, TestServer } from "../support/server.ts";
import { until } from "../support/wait.ts";

const CAMERA = `[cameras.a]\nsource = "${smallSource("", "width=160,height=120,framerate=10/1")}"\n`;
const encode = (text: string) => new TextEncoder().encode(text);

/** A connection that sends `first`, and then `again` twice a second. It reads all that comes, to see its end. */
async function idler(url: string, first = "", again = "") {
  const connection = await Deno.connect({ hostname: "127.0.0.1", port: Number(new URL(url).port) });
  const send = (text: string) => connection.write(encode(text)).catch(() => {});
  const timer = again ? setInterval(() => send(again), 500) : undefined;
  const state = {
    first,
    received: "",
    ended: false,
    async [Symbol.asyncDispose]() {
      clearInterval(timer);
      connection.close();
      await reading;
    },
  };
  if (first) await send(first);
  const reading = (async () => {
    const buffer = new Uint8Array(4096);
    for (let count; (count = await connection.read(buffer).catch(() => null));) {
      state.received += new TextDecoder().decode(buffer.subarray(0, count));
    }
    state.ended = true;
  })();
  return state;
}

const rtsp = (method: string, url: string, header = "Accept: */*") =>
  `${method} ${url} RTSP/1.0\r\nCSeq: 1\r\n${header}\r\n\r\n`;
const http = (start: string, header = "Accept: */*") => `${start} HTTP/1.1\r\nHost: localhost\r\n${header}\r\n\r\n`;
const curl = (url: string) => output("curl", "-sf", url);

async function expiry() {
  await using server = await TestServer.start(CAMERA);
  const url = await server.ready("a");
  await using owned = new AsyncDisposableStack();
  const players = ["tcp", "udp"].map((transport) => owned.use(new Player(url, transport)));
  const lasting = await Promise.all([
    idler(server.url, http("GET /api/v1/events")),
    idler(server.url, http("GET /api/v1/cameras/a/mjpeg?fps=1")),
    idler(server.url, "", http("GET /health")),
  ]);
  using paused = await rtspConnection(url);
  for (const request of [["DESCRIBE"], ["SETUP", "/stream=0", [OVER_TCP]], ["PLAY"], ["PAUSE"]]) {
    assert.equal(await paused.ask(...request), 200);
  }
  const idle = await Promise.all([
    ...[url, server.url].map((target) => idler(target)),
    idler(url, "DESCRIBE rtsp://"),
    idler(url, `OPTIONS ${url} RTSP/1.0\r\nX-Slow: `, "x"),
    idler(url, "", rtsp("OPTIONS", url)),
    idler(url, "", rtsp("DESCRIBE", url)),
    idler(url, rtsp("SETUP", `${url}/stream=0`, OVER_TCP), rtsp("OPTIONS", url)),
    idler(url, rtsp("SET_PARAMETER", url, "Content-Length: 60000"), "x"),
    idler(server.url, "GET /hea"),
    idler(server.url, "GET /health HTTP/1.1\r\nX-Slow: ", "x"),
    idler(server.url, http("GET /health")),
    idler(server.url, http("PATCH /api/v1/cameras/a/stream", "Content-Length: 60000"), " "),
    idler(server.url, http("PATCH /api/v1/cameras/a/stream", "Transfer-Encoding: chunked"), "1\r\n \r\n"),
  ]);
  for (const connection of [...lasting, ...idle]) owned.use(connection);
  for (const player of players) await player.more();
  const open = (connections) => connections.filter(({ ended }) => !ended).map(({ first }) => first);
  assert.equal(open(idle).length, idle.length);
  await until("the idle ones to end", () => assert.deepEqual(open(idle), []) ?? true, 60_000);
  assert.equal(open(lasting).length, lasting.length);
  assert.equal(await paused.ask("PLAY"), 200);
  for (const player of players) await player.more();
  await until("only those who watch to count", async () => (await server.get("/cameras/a/stream")).viewers === 4);
}

async function crowding() {
  await using server = await TestServer.start(CAMERA);
  const url = await server.ready("a");
  await using owned = new AsyncDisposableStack();
  const player = owned.use(new Player(url));
  const events = owned.use(await idler(server.url, http("GET /api/v1/events")));
  await player.more();
  const crowd = async (count: number, connect) => {
    const connections = [];
    for (let index = 0; index < count; index++) connections.push(owned.use(await connect(index)));
    return connections;
  };

  const sizes = await crowd(3, (index) => idler(url, rtsp("DESCRIBE", `${url}?width=${64 + 16 * index}`)));
  await until("the sizes", () => sizes.every(({ received }) => received.includes("200 OK")));
  assert.equal((await play(`${url}?width=128`)).size, "128x96");
  const describing = await crowd(200, () => idler(url, rtsp("DESCRIBE", url)));
  await until("every answer", () => describing.every(({ received, ended }) => received || ended));
  await play(url);
  const silent = await crowd(200, () => idler(url));
  await play(url);
  assert.deepEqual([silent[0].ended, silent.at(-1).ended], [true, false]);

  const [oldest] = await crowd(1, () => idler(server.url, http("GET /health")));
  await until("its answer", () => oldest.received);
  await player.more();
  const waiting = await crowd(300, () => idler(server.url));
  await until("the limit", () => oldest.ended && waiting.filter(({ ended }) => !ended).length <= 256);
  await curl(`${server.url}/health`);
  await player.more();
  assert.deepEqual([events.ended, player.damage], [false, []]);
}

async function exhaustion() {
  await using server = await TestServer.start(CAMERA, { wrapper: ["prlimit", "--nofile=256:256"] });
  const url = await server.ready("a");
  await using owned = new AsyncDisposableStack();
  const events = owned.use(await idler(server.url, http("GET /api/v1/events")));
  await server.call("POST", "/cameras/a/recording");
  await until("the descriptors to run out", async () => {
    const flood = await Promise.allSettled(Array.from({ length: 300 }, () => idler(server.url)));
    for (const { value } of flood) owned.use(value);
    return /cannot take a connection/.test(server.log);
  });
  await until("HTTP", () => curl(`${server.url}/health`));
  for (let count = 0; count < 100; count++) owned.use(await idler(url, rtsp("DESCRIBE", url)));
  await until("a viewer to play", () => play(url));
  await output("curl", "-sfXPOST", `${server.url}/api/v1/cameras/a/photos`);
  await until("its event", () => events.received.includes('"kind":"photo"'));
  assert.equal(JSON.parse(await curl(`${server.url}/api/v1/cameras/a/recording`)).state, "recording");
}

Deno.test("idle connections", async (t) => {
  // The others run while this one waits.
  const expiring = expiry();
  expiring.catch(() => {});
  await t.step("give way to new ones at each limit, the longest idle first", crowding);
  await t.step("that use up the descriptors end neither a listener nor a recording", exhaustion);
  await t.step("expire however they dawdle, while viewers and listeners stay", () => expiring);
});
