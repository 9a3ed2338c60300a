// Run by mavlink-links.test.ts inside a network namespace of its own, where broadcasts reach nobody else.
import assert from "node:assert/strict";
import { cString } from "./mavlink-codec.ts";
import { serve } from "./mavlink-server.ts";
import { eventually, Station } from "./mavlink-station.ts";
import { AUTOPILOT, beat, MAVSDK } from "./mavlink-tap.ts";
import { run } from "./process.ts";

async function ip(command) {
  const { code, stderr } = await run("ip", command.split(" "));
  assert.equal(code, 0, stderr);
}

assert.deepEqual(Deno.networkInterfaces().filter(({ name }) => name !== "lo"), [], "the namespace is empty");
await ip("link set lo up");
{
  await using app = await serve({
    http: { listen: "0.0.0.0:0" },
    rtsp: { listen: "0.0.0.0:0" },
    mavlink: { endpoints: ["udpbcast:10.77.0.255:14550", "udpin:0.0.0.0:0", "tcpin:0.0.0.0:0"] },
  });
  assert.match((await app.link(0, "down")).reason, /no route/);

  await ip("link add near type veth peer name far");
  await ip("address add 10.77.0.1/24 broadcast + dev near");
  await ip("address add 10.88.0.1/24 broadcast + dev far");
  for (const name of ["near", "far"]) await ip(`link set ${name} up`);
  await using listener = await Station.udp({ bind: { address: "0.0.0.0", port: 14550 } });
  await listener.next("HEARTBEAT");

  const bind = { address: "10.88.0.1", port: 0 };
  await using udp = await Station.udp({ host: "10.88.0.1", port: (await app.link(1)).local_port, bind });
  await using tcp = await Station.tcp((await app.link(2)).local_port, { host: "10.77.0.1" });
  await using local = await Station.udp({ port: (await app.link(1)).local_port });
  const { http, rtsp } = app.server;
  for (
    const [station, host] of [[listener, "10.77.0.1"], [udp, "10.88.0.1"], [tcp, "10.77.0.1"], [local, "127.0.0.1"]]
  ) {
    const { uri } = await station.ask("VIDEO_STREAM_INFORMATION", 512, [269]);
    assert.equal(cString(uri), `rtsp://${host}:${rtsp.port}/front`);
    const url = cString((await station.ask("CAMERA_INFORMATION", 512, [259])).cam_definition_uri);
    assert.equal(new URL(url).host, `${host}:${http.port}`);
  }

  await listener.next("HEARTBEAT");
  const numbers = listener.log.map(({ sequence }) => sequence);
  assert.deepEqual(numbers, numbers.map((_, index) => numbers[0] + index), "broadcasts and replies count as one");

  // A broadcast reaches the pilot's station too, so it ends once that is heard. Others are then spoken to singly.
  await using script = await Station.udp({ host: "10.77.0.1", port: (await app.link()).local_port, ...MAVSDK, bind });
  using _autopilot = beat(local, AUTOPILOT), _pilot = beat(listener), _script = beat(script);
  await eventually("silence", async () => (await app.link()).silence);
  await script.settle();
  script.skipAll();
  await script.next("HEARTBEAT");
  const heard = listener.log.length;
  await script.next("HEARTBEAT");
  assert.deepEqual(listener.log.slice(heard), []);

  const headers = { "x-forwarded-for": "10.77.0.2" };
  const open = await fetch(`${app.origin}/api/v1/cameras/front/definition.xml`, { headers });
  assert.match(await open.text(), /<mavlinkcamera>/);
  const closed = await fetch(`${app.origin}/api/v1/mavlink`, { headers });
  assert.equal((await closed.json()).status, 401);
}
Deno.exit(0);
