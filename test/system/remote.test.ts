import assert from "node:assert/strict";
import { twoHosts } from "../support/namespace.ts";
import { output } from "../support/process.ts";
import { smallSource, TestServer } from "../support/server.ts";
import { until } from "../support/wait.ts";

Deno.test("another machine plays the URL that it is told, and needs the token for every route but the open ones", async () => {
  await using hosts = await twoHosts();
  await using server = await TestServer.start(
    `[cameras.a]\nsource = "${smallSource()}"\noutputs = ["udp://198.51.100.1:5600"]`,
    { wrapper: hosts.drone, args: ["--http", "0.0.0.0:8080", "--rtsp", "0.0.0.0:8554"] },
  );
  assert.match(server.process.stdout, /http:\/\/192\.0\.2\.1:8080/);
  const onGround = (...args: string[]) => output(hosts.ground[0], ...hosts.ground.slice(1), ...args);
  const token = (await Deno.readTextFile(`${server.dataDir}/token`)).trim();
  const get = async (path: string) =>
    JSON.parse(await onGround("curl", "-sf", `-HAuthorization: Bearer ${token}`, `http://192.0.2.1:8080${path}`));

  const open = [];
  for (const [path, operations] of Object.entries((await get("/openapi.json")).paths)) {
    for (const method of Object.keys(operations)) {
      const url = `http://192.0.2.1:8080${path.replace(/{\w+}/g, "a")}`;
      const args = ["-so/dev/null", "-w%{http_code}", "-m5", `-X${method.toUpperCase()}`, "-HHost: localhost", url];
      if (await onGround("curl", ...args) !== "401") open.push(path);
    }
  }
  assert.deepEqual(open, [
    "/api/v1/media/{id}/signed/{signature}",
    "/api/v1/cameras/{id}/definition.xml",
    "/health",
  ]);

  const { rtsp_url } = await get("/api/v1/cameras/a");
  assert.equal(rtsp_url, "rtsp://192.0.2.1:8554/a");
  assert.match(await onGround("ffprobe", "-v", "error", "-show_streams", rtsp_url), /width=320/);
  await until("the output without a route to say so", async () => {
    return /nothing can be sent/.test((await get("/api/v1/cameras/a/outputs"))[0].reason);
  });
});
