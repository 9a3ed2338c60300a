import assert from "node:assert/strict";
import { Validator } from "@seriousme/openapi-schema-validator";
import * as v from "valibot";
import { Camera, Parameters } from "../../src/model/camera.ts";
import { Stream } from "../../src/model/stream.ts";
import { Player } from "../support/ffmpeg.ts";
import { output, tempFolder } from "../support/process.ts";
import { command, fixture, TestServer } from "../support/server.ts";

const PATTERN = `[cameras.a]\nsource = "test:"\nformat = { width = 320, height = 240 }\n`;

Deno.test("curl changes the brightness that ffmpeg sees, an event tells of it, and a reset undoes it", async () => {
  await using server = await TestServer.start(PATTERN);
  await using player = new Player(await server.ready("a"));
  await using events = await server.events();
  const [{ luma: normal }] = await player.more();
  await output("curl", "-sf", "-X", "PATCH", "-d", '{"brightness": -60}', `${server.url}/api/v1/cameras/a/parameters`);
  await player.more(3, ({ luma }) => luma < normal - 50);
  await events.wait("the event", ({ parameters }) => parameters?.brightness.value === -60);
  assert.deepEqual(events.seen[0], { type: "camera", camera: "a", state: "ready", reason: null });
  assert.equal((await server.call("DELETE", "/cameras/a/parameters")).brightness.value, 0);
  await player.more(3, ({ luma }) => Math.abs(luma - normal) < 10);
});

Deno.test("parameters are set all or none", async () => {
  await using folder = await tempFolder();
  await Deno.writeTextFile(`${folder.path}/cue`, "");
  await using server = await TestServer.start(
    `plugins = ["${fixture("faulty-plugin.ts")}"]\n[cameras.a]\nsource = "faulty:${folder.path}/cue"`,
  );
  await server.ready("a");
  const path = "/cameras/a/parameters";
  await server.refuses(422, /gain: expected a number from 0 up to 10, got 11/, "PATCH", path, { level: 9, gain: 11 });
  await server.refuses(422, /did you mean "level"/, "PATCH", path, { gain: 2, levle: 9 });
  await server.refuses(422, /no parameter "toString"/, "PATCH", path, { toString: 9 });
  await server.refuses(409, /seven is unlucky/, "PATCH", path, { level: 9, note: "x", gain: 7 });
  const { level, gain, note } = await server.get(path);
  assert.deepEqual([level.value, gain.value, note.value], [50, 1, ""]);
  await server.call("PATCH", path, { note: `'); DROP TABLE x;--` });
  await server.restart();
  await server.ready("a");
  assert.equal((await server.get(path)).note.value, `'); DROP TABLE x;--`);
});

Deno.test("settings outlast a kill, until the user edits the same key in the file", async () => {
  await using server = await TestServer.start(`${PATTERN}stream.bitrate_kbps = 500`);
  await server.ready("a");
  await server.call("PATCH", "/cameras/a/parameters", { pattern: "Ball" });
  await server.call("PATCH", "/cameras/a/stream", { bitrate_kbps: 700, fps: 15 });
  await server.process.end("SIGKILL");
  await server.start();
  await server.ready("a");
  assert.equal((await server.get("/cameras/a/parameters")).pattern.value, 1);
  assert.deepEqual((await server.get("/cameras/a/stream")).settings, { bitrate_kbps: 700, fps: 15 });
  await server.restart(`${PATTERN}stream.bitrate_kbps = 900`);
  assert.deepEqual((await server.get("/cameras/a/stream")).settings, { bitrate_kbps: 900, fps: 15 });
  assert.deepEqual((await server.call("PATCH", "/cameras/a/stream", { fps: null })).settings, { bitrate_kbps: 900 });
});

Deno.test("a damaged database is kept aside, and the video goes on", async () => {
  await using server = await TestServer.start(PATTERN);
  await server.stop();
  await Deno.writeTextFile(`${server.dataDir}/camera-manager.sqlite`, "rubbish ".repeat(1000));
  await server.start();
  await server.ready("a");
  const [kept] = /\S+\.damaged-\w+/.exec(server.log)!;
  assert.equal(await Deno.readTextFile(kept), "rubbish ".repeat(1000));
});

Deno.test("bad requests get a problem that names the cause", async () => {
  await using server = await TestServer.start(PATTERN);
  const path = "/cameras/a/stream";
  await server.refuses(422, /bitrate: is not a known key; did you mean "bitrate_kbps"/, "PATCH", path, { bitrate: 1 });
  await server.refuses(422, /width: expected an even number from 32 to 8192, got 33/, "PATCH", path, { width: 33 });
  await server.refuses(422, /codec: expected one of "h264", "h265", "mjpeg"/, "PATCH", path, { codec: "vp8" });
  await server.refuses(422, /JSON object/, "PATCH", path, [1]);
  await server.refuses(422, /url: is missing/, "POST", "/cameras/a/outputs");
  await server.refuses(409, /no bitrate/, "PATCH", path, { codec: "mjpeg", bitrate_kbps: 500 });
  await server.refuses(413, /65536 bytes/, "PATCH", path, { encoder: "x".repeat(70_000) });
  await server.refuses(404, /no camera "b"/, "GET", "/cameras/b");
  await server.refuses(404, /nothing at/, "GET", "/lenses");
  await server.refuses(405, /takes GET, PATCH/, "POST", path);
  assert.match(
    await output("curl", "-s", "-XPATCH", "-d", "{width", `${server.url}/api/v1${path}`),
    /400.*not valid JSON/,
  );
  assert.deepEqual((await server.get(path)).settings, {});

  await using listeners = new AsyncDisposableStack();
  for (let count = 0; count < 32; count++) listeners.use(await server.events());
  await server.refuses(429, /32 listeners/, "GET", "/events");
});

Deno.test("a web page or a proxy on this machine needs the token", async () => {
  await using server = await TestServer.start(PATTERN);
  const token = (await command(["token", "--data-dir", server.dataDir])).stdout.trim();
  assert.equal((await Deno.stat(`${server.dataDir}/token`)).mode! & 0o777, 0o600);
  const status = (path: string, ...headers: string[]) =>
    output("curl", "-so/dev/null", "-w%{http_code}", ...headers.map((header) => `-H${header}`), server.url + path);
  const doubtful = [
    "Host: drone.example",
    "Host: 127.0.0.1.example",
    "Origin: http://example.org",
    "Origin: null",
    "X-Forwarded-For: 127.0.0.1",
    "Forwarded: for=192.0.2.1",
    "Sec-Fetch-Site: cross-site",
  ];
  for (const header of doubtful) {
    assert.equal(await status("/api/v1/cameras", header), "401", header);
    assert.equal(await status("/api/v1/cameras", header, `Authorization: Bearer ${token}x`), "401", header);
    assert.equal(await status("/api/v1/cameras", header, `Authorization: Bearer ${token}`), "200", header);
    assert.equal(await status("/health", header), "200", header);
  }
  assert.equal(await status("/api/v1/cameras", "Host: localhost:1", "Origin: http://[::1]:3000"), "200");
});

Deno.test("the OpenAPI document is valid, and replies match their schemas", async () => {
  await using server = await TestServer.start(PATTERN);
  await server.ready("a");
  const document = await (await fetch(`${server.url}/openapi.json`)).json();
  assert.deepEqual(await new Validator().validate(document), { valid: true });
  const { schema } = document.paths["/api/v1/cameras/{id}/stream"].patch.requestBody.content["application/json"];
  assert.equal(schema.properties.bitrate_kbps.anyOf[0].maximum, 100_000);
  for (const [path, schema] of Object.entries({ "": Camera, "/stream": Stream, "/parameters": Parameters })) {
    const reply = await server.get(`/cameras/a${path}`);
    assert.deepEqual(v.parse(schema, reply), reply);
  }
  const { status, cameras } = await (await fetch(`${server.url}/health`)).json();
  assert.deepEqual({ status, cameras }, { status: "ok", cameras: { total: 1, ready: 1 } });
});
