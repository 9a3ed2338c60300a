import assert from "node:assert/strict";
import { avahiHost } from "../support/avahi.ts";
import { twoHosts } from "../support/namespace.ts";
import { tempFolder } from "../support/process.ts";
import { ROOT, smallSource, TestServer } from "../support/server.ts";
import { until } from "../support/wait.ts";

const FRONT = `[cameras.front]\nsource = "${smallSource("", "width=64,height=48,framerate=30/1")}"\n`;
const CONSOLE = "_http._tcp Camera manager on drone";
const FRONT_SERVICES = ["_rtsp._tcp front on drone", "_rtsp._udp /front"];

/** A drone on which nothing runs yet, and a ground station that browses. */
async function field() {
  await using owned = new AsyncDisposableStack();
  const hosts = owned.use(await twoHosts());
  const drone = owned.use(await avahiHost(hosts.drone, "drone"));
  const ground = owned.use(await avahiHost(hosts.ground, "ground"));
  await ground.startBus();
  await ground.startAvahi();
  const services = ground.browse();
  const held = owned.move();
  return {
    drone,
    ground,
    serve: (toml: string, { http = "0.0.0.0:8080", rtsp = "0.0.0.0:8554", ...options } = {}) =>
      TestServer.start(toml, { wrapper: drone.enter, args: ["--http", http, "--rtsp", rtsp], ...options }),
    /** Waits until the drone's services are exactly these. */
    sees: (names: string[]) =>
      until(`the services ${names}`, () => {
        const seen = Object.entries(services()).filter(([, { host }]) => host !== "ground.local");
        assert.deepEqual(seen.map(([name]) => name).sort(), names.toSorted());
        return Object.fromEntries(seen);
      }),
    plays: (url: string) =>
      ground.run("ffprobe", "-v", "error", "-analyzeduration", "1", "-rtsp_transport", "tcp", url),
    [Symbol.asyncDispose]: () => held.disposeAsync(),
  };
}

const logs = (server: TestServer, text: RegExp) => until(`${text} in the log`, () => text.test(server.log));

const scenarios = [];
const scenario = (name: string, fn: () => Promise<void>) => scenarios.push({ name, fn, sanitizeExit: false });

scenario("a ground station sees cameras come and go, through restarts of Avahi and the bus, until exit", async () => {
  await using site = await field();
  await using folder = await tempFolder();
  const plug = `${folder.path}/plug`;
  const toml = `plugins = ["${ROOT}/test/support/avahi-plugin.ts"]\n${FRONT}
    [discovery]\nexclude = ${JSON.stringify(Array.from({ length: 64 }, (_, node) => `video${node}`))}`;
  await using server = await site.serve(toml, { discovery: true, env: { PLUG: plug } });
  await logs(server, /there is no system bus/);
  const bus = await site.drone.startBus();
  await logs(server, /avahi-daemon is not running/);
  let avahi = await site.drone.startAvahi();

  await Deno.writeTextFile(plug, "");
  const seen = await site.sees([CONSOLE, ...FRONT_SERVICES, "_rtsp._udp /video90", "_rtsp._tcp usb on drone"]);
  const where = { host: "drone.local", address: "192.0.2.1" };
  const txt = ["frame_size[0]=YUYV(64x48,32x24)", "model=Eye 2", "name=Sky Eye", "path=/usb", "vendor=Acme"];
  assert.deepEqual(seen["_rtsp._udp /video90"], { ...where, port: 8554, txt });
  assert.deepEqual(seen["_rtsp._tcp usb on drone"], { ...where, port: 8554, txt });
  assert.deepEqual(seen[CONSOLE], { ...where, port: 8080, txt: ["path=/"] });
  await site.plays("rtsp://192.0.2.1:8554/video90");
  await Deno.remove(plug);
  await site.sees([CONSOLE, ...FRONT_SERVICES]);

  await avahi.end("SIGTERM");
  await site.sees([]);
  avahi = await site.drone.startAvahi();
  await site.sees([CONSOLE, ...FRONT_SERVICES]);

  await bus.end("SIGKILL");
  await avahi.end("SIGTERM");
  await site.sees([]);
  await site.drone.startBus();
  await site.drone.startAvahi();
  await site.sees([CONSOLE, ...FRONT_SERVICES]);

  await server.stop();
  await site.sees([]);
});

scenario("a name that is taken gives way to one that still plays, and loopback is not announced", async () => {
  await using site = await field();
  await site.drone.startBus();
  await site.drone.startAvahi();
  await Promise.all([
    site.ground.start(/Established/, "avahi-publish", "-s", "/front", "_rtsp._udp", "1"),
    site.drone.start(/Established/, "avahi-publish", "-s", "front on drone", "_rtsp._tcp", "1"),
  ]);
  await using _server = await site.serve(FRONT, { http: "localhost:8080", rtsp: "192.0.2.1:8554" });
  await site.sees(["_rtsp._udp /front?n=2", "_rtsp._tcp front on drone", "_rtsp._tcp front on drone #2"]);
  await site.plays("rtsp://192.0.2.1:8554/front?n=2");

  await site.drone.run("avahi-set-host-name", "kite");
  await site.sees(["_rtsp._udp /front?n=2", "_rtsp._tcp front on drone", "_rtsp._tcp front on kite"]);
});

scenario("a bus or an Avahi that refuses is reported, and the server runs on", async () => {
  await using hosts = await twoHosts();
  await using drone = await avahiHost(hosts.drone, "drone");
  await drone.startBus('<limit name="max_connections_per_user">2</limit>');
  await drone.startAvahi("disable-user-service-publishing=yes");
  const other = await drone.start(/Server version/, "avahi-browse", "-v", "_http._tcp");
  await using server = await TestServer.start(FRONT, { wrapper: drone.enter, args: ["--http", "0.0.0.0:8080"] });
  await logs(server, /the system bus refuses the connection/);
  await other.end("SIGTERM");
  await logs(server, /Avahi refuses "Camera manager on drone" \(_http._tcp\): Not permitted/);
});

// Each has namespaces of its own and mostly waits for mDNS, so they run side by side.
Deno.test("announcements reach a real Avahi", { sanitizeExit: false }, async (t) => {
  await Promise.all(scenarios.map((step) => t.step(step)));
});
