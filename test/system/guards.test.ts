import assert from "node:assert/strict";
import { play, refusal } from "../support/ffmpeg.ts";
import { freePort } from "../support/ports.ts";
import { smallSource, TestServer } from "../support/server.ts";
import { until } from "../support/wait.ts";

const CAMERA = `[cameras.a]\nsource = "${smallSource()}"\n`;

Deno.test("a size is refused if the side that follows from it is too long, and a body if it is too deep", async () => {
  await using server = await TestServer.start(CAMERA);
  const url = await server.ready("a");
  assert.equal(await refusal(`${url}?height=1920`), 400);
  assert.equal((await play(`${url}?height=480`)).size, "640x480");
  await server.call("PATCH", "/cameras/a/picture", { rotate: 90 });
  assert.equal(await refusal(`${url}?width=1920`), 400);

  const body = `{"width": ${"[".repeat(30_000)}${"]".repeat(30_000)}}`;
  const response = await fetch(`${server.url}/api/v1/cameras/a/stream`, { method: "PATCH", body });
  assert.deepEqual([response.status, (await response.json()).detail], [422, "the body is nested more than 16 deep"]);
});

Deno.test("an RTMP key reaches no log, and only the owner can read the database, even an old one", async () => {
  await using server = await TestServer.start(CAMERA, { args: ["--log-level", "debug"] });
  await server.call("POST", "/cameras/a/outputs", { url: `rtmp://127.0.0.1:${freePort()}/live/abcd-secret-1234` });
  await until("its failure", () => /WARN.*rtmp:.*\/live\/\*\*\*: /.test(server.log));
  assert.doesNotMatch(server.log, /secret/);

  const database = `${server.dataDir}/camera-manager.sqlite`;
  const modesOf = (...suffixes) => suffixes.map((suffix) => Deno.statSync(database + suffix).mode & 0o777);
  assert.deepEqual(modesOf("", "-wal", "-shm"), [0o600, 0o600, 0o600]);
  await server.stop();
  await Deno.chmod(database, 0o644);
  await Deno.writeTextFile(`${database}.damaged-1`, "", { mode: 0o644 });
  await server.start();
  assert.deepEqual(modesOf("", "-wal", ".damaged-1"), [0o600, 0o600, 0o600]);
});
