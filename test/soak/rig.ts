// The server under soak and the machine around it. This runs inside the namespaces that main.ts makes.
import assert from "node:assert/strict";
import { avahiHost } from "../support/avahi.ts";
import { faults } from "../support/media.ts";
import { output, tempFolder } from "../support/process.ts";
import { TestServer } from "../support/server.ts";
import { until } from "../support/wait.ts";
import { CUE_PORT } from "./plugin.ts";

export const CAMERAS = ["front", "rear", "side"];
/** Those with a lasting viewer and a recording. */
export const WATCHED = ["front", "rear"];
export const PORTS = { http: 8080, rtsp: 8554, autopilot: 14540, station: 5760, output: 5600 };
export const FIRST_COMPONENT = 100;
/** Whatever has not recovered by then counts as a deadlock. */
export const PATIENCE_MS = 60_000;
const DISK_SIZE = "size=4g";

const CONFIG = `plugins = ["${import.meta.dirname}/plugin.ts"]
storage.reserve_mb = 0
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
  const daemons = { bus: await host.startBus(), avahi: await host.startAvahi() };
  const server = await TestServer.start(CONFIG, {
    discovery: true,
    wrapper: host.enter,
    args: ["--data-dir", disk, "--http", `0.0.0.0:${PORTS.http}`, "--rtsp", `0.0.0.0:${PORTS.rtsp}`],
    env: {
      LD_PRELOAD: `${diskFaults.env.LD_PRELOAD} ${clock}.so`,
      FAULT_SLOW_DISK: diskFaults.slowDisk,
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
    mediaDir: `${disk}/media`,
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
