// The server under soak and the machine around it. This runs inside the namespaces that main.ts makes.
import assert from "node:assert/strict";
import { avahiHost } from "../support/avahi.ts";
import { buildPlugin } from "../support/gstreamer-plugin.ts";
import { faults } from "../support/media.ts";
import { output, tempFolder } from "../support/process.ts";
import { fixture, smallSource, TestServer } from "../support/server.ts";
import { until } from "../support/wait.ts";
import { CUE_PORT } from "./plugin.ts";

export const CAMERAS = ["front", "rear", "side"];
/** Those with a lasting viewer and a recording. */
export const WATCHED = ["front", "rear"];
/** Those with a recording. The driver of `vendor` runs isolated, and fails on cue. */
export const RECORDED = [...WATCHED, "vendor"];
export const PORTS = { http: 8080, rtsp: 8554, autopilot: 14540, station: 5760, output: 5600 };
export const FIRST_COMPONENT = 100;
/** Whatever has not recovered by then counts as a deadlock. */
export const PATIENCE_MS = 60_000;
const DISK_SIZE = "size=4g";

const configFor = (folder: string) =>
  `plugins = ["${import.meta.dirname}/plugin.ts", "${fixture("native-faults-plugin.ts")}"]
storage = { dir = "${folder}/stick/media", reserve_mb = 0 }
discovery.exclude = ${JSON.stringify(Array.from({ length: 64 }, (_, index) => `video${index}`))}
mavlink.endpoints = ["udpin:127.0.0.1:${PORTS.autopilot}", "tcpin:127.0.0.1:${PORTS.station}"]
[cameras.front]
outputs = ["udp://127.0.0.1:${PORTS.output}"]
mavlink.component_id = ${FIRST_COMPONENT}
recording = { format = "mp4", split_s = 20, pre_roll_s = 1 }
[cameras.rear]
mavlink.component_id = ${FIRST_COMPONENT + 1}
recording = { format = "mkv", split_s = 20 }
[cameras.side]
mavlink.component_id = ${FIRST_COMPONENT + 2}
[cameras.vendor]
source = "${smallSource(`! jpegenc ! baddriver cue=${folder}/vendor`, "width=160,height=120,framerate=15/1")}"
isolate = true
mavlink.component_id = ${FIRST_COMPONENT + 3}
recording.split_s = 20
[cameras.stubborn]
source = "native:${folder}/hung"
mavlink.component_id = ${FIRST_COMPONENT + 4}
`;

export type Rig = Awaited<ReturnType<typeof startRig>>;

export async function startRig(lifetimeS: number) {
  await using owned = new AsyncDisposableStack();
  assert.deepEqual(Deno.networkInterfaces().filter(({ name }) => name !== "lo"), [], "the namespace is not empty");
  const cable = ["link add cable type veth peer name far", "address add 192.0.2.1/24 dev cable"];
  for (const text of [...cable, ...["lo", "cable", "far"].map((name) => `link set ${name} up`)]) {
    await output("ip", ...text.split(" "));
  }
  const { path: folder } = owned.use(await tempFolder());
  const [disk, clock, tracerLog] = ["disk", "clock", "tracer.log"].map((name) => `${folder}/${name}`);
  await Deno.mkdir(disk);
  await output("mount", "-t", "tmpfs", "-o", DISK_SIZE, "disk", disk);
  owned.defer(async () => void await output("umount", "--lazy", disk));
  await Deno.writeFile(clock, new Uint8Array(8));
  await output("gcc", "-shared", "-fPIC", "-o", `${clock}.so`, `${import.meta.dirname}/clock.c`, "-ldl");
  const diskFaults = owned.use(await faults());

  const host = owned.use(await avahiHost(["unshare", "-Ur"], "soak", lifetimeS));
  const badDriver = owned.use(await buildPlugin("bad-driver"));
  // The stick is a folder of the disk, mounted where only the server sees it.
  const [stick, mountPoint] = [`${disk}/stick`, `${folder}/stick`];
  for (const path of [stick, mountPoint]) await Deno.mkdir(path);
  await host.run("mount", "--bind", stick, mountPoint);
  const daemons = { bus: await host.startBus(), avahi: await host.startAvahi() };
  const server = await TestServer.start(configFor(folder), {
    discovery: true,
    wrapper: host.enter,
    args: ["--data-dir", disk, "--http", `0.0.0.0:${PORTS.http}`, "--rtsp", `0.0.0.0:${PORTS.rtsp}`],
    env: {
      LD_PRELOAD: `${diskFaults.env.LD_PRELOAD} ${clock}.so`,
      FAULT_SLOW_DISK: diskFaults.slowDisk,
      FAULT_SLOW_SYNC: diskFaults.slowSync,
      FAULT_PULLED: diskFaults.pulled,
      ...badDriver.env,
      SOAK_CLOCK: clock,
      GST_TRACERS: "leaks",
      GST_DEBUG: "GST_TRACER:7",
      GST_DEBUG_FILE: tracerLog,
      GST_DEBUG_NO_COLOR: "1",
      // As scripts/start has it.
      DENO_V8_FLAGS: "--optimize-for-size",
    },
  });
  // The run judges the server's end itself.
  owned.defer(async () => (await server.process[Symbol.asyncDispose](), await server[Symbol.asyncDispose]()));
  const held = owned.move();

  return {
    server,
    host,
    daemons,
    folder,
    tracerLog,
    mediaDir: `${stick}/media`,
    vendorCue: `${folder}/vendor`,
    hungCue: `${folder}/hung`,
    slowSync: diskFaults.slowSync,
    slowDisk: diskFaults.slowDisk,
    rtspUrl: (camera: string) => `rtsp://127.0.0.1:${PORTS.rtsp}/${camera}`,
    /** Gives an order to plugin.ts. */
    async cue(order: string, details = {}) {
      const body = JSON.stringify({ order, ...details });
      const signal = AbortSignal.timeout(PATIENCE_MS);
      return await (await fetch(`http://127.0.0.1:${CUE_PORT}`, { method: "POST", body, signal })).json();
    },
    /** Like `until`, but it gives up at once when the server has ended. */
    async wait(what: string, probe, timeoutMs = PATIENCE_MS) {
      const found = await until(what, () => server.process.status || probe(), timeoutMs);
      assert.ok(!server.process.status, `the server ended: ${JSON.stringify(server.process.status)}`);
      return found;
    },
    async setClock(aheadS: number) {
      using file = await Deno.open(clock, { write: true });
      await file.write(new Uint8Array(BigInt64Array.of(BigInt(aheadS)).buffer));
    },
    /** Takes the stick away, as a tug does: its open files fail. It is put back when the result is disposed. */
    async pullStick() {
      await Deno.writeTextFile(diskFaults.pulled, "");
      await host.run("umount", "--lazy", mountPoint);
      return {
        async [Symbol.asyncDispose]() {
          await Deno.remove(diskFaults.pulled);
          await host.run("mount", "--bind", stick, mountPoint);
        },
      };
    },
    /** Leaves no byte free, for the media or the database, until the result is disposed. */
    async fillDisk() {
      const usedKb = Number((await output("df", "-k", "--output=used", disk)).split("\n")[1]);
      await output("mount", "-o", `remount,size=${usedKb + 8192}k`, disk);
      await assert.rejects(Deno.writeFile(`${disk}/ballast`, new Uint8Array(16 << 20)), /No space left/);
      return {
        async [Symbol.asyncDispose]() {
          await output("mount", "-o", `remount,${DISK_SIZE}`, disk);
          await Deno.remove(`${disk}/ballast`);
        },
      };
    },
    [Symbol.asyncDispose]: () => held.disposeAsync(),
  };
}
