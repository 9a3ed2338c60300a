// What the server holds while no fault is under way, and how much of it may have been added since the warm-up.
import assert from "node:assert/strict";
import { CUE_PORT } from "./plugin.ts";
import { CAMERAS, PORTS, type Rig, WATCHED } from "./rig.ts";

/** Longer than the minute for which an RTSP session outlives its viewer. */
const SETTLE_MS = 90_000;
const SAMPLE_MS = 200;
const WORKER_THREAD = "tokio-runtime-w";
const ESTABLISHED = "01";

export const FIGURES = {
  residentMb: { label: "Resident memory (MB)", isMemory: true, limit: (warm: number) => 1.1 * warm },
  mallocMb: { label: "Of malloc, in use (MB)", isMemory: true, limit: (warm: number) => 1.1 * warm + 1 },
  threads: { label: "Threads", limit: (warm: number) => warm + 4 },
  descriptors: { label: "Descriptors", limit: (warm: number) => warm + 4 },
  elements: { label: "GStreamer elements, pads, buses", limit: (warm: number) => warm + 4 },
  objects: { label: "All GStreamer objects", limit: (warm: number) => 1.1 * warm },
};

export type Census = Record<keyof typeof FIGURES, number> & { types: Record<string, number> };

/** Reference-counted values rather than GstObjects. Their number changes with every frame. */
const MINI_OBJECT =
  /^Gst(Buffer|BufferList|Memory|Caps|Event|Message|Query|Sample|TagList|Context|Promise|RTSP(Token|Permissions))$/;

/** The sockets on which the soak's own HTTP clients wait for their next request. */
async function httpConnections(proc: string) {
  const rows = (await Deno.readTextFile(`${proc}/net/tcp`)).split("\n").map((line) => line.trim().split(/\s+/));
  return rows.filter(([, local = "", , state]) =>
    state === ESTABLISHED && [PORTS.http, CUE_PORT].includes(parseInt(local.split(":")[1], 16))
  ).map((row) => `socket:[${row[9]}]`);
}

/** A brief run ends before Deno's pools of workers and connections have reached their size, so it leaves them out. */
async function sample(rig: Rig, brief: boolean): Promise<Census> {
  const proc = `/proc/${rig.server.process.pid}`;
  const status = await Deno.readTextFile(`${proc}/status`);
  const field = (name: string) => Number(new RegExp(`^${name}:\\s+(\\d+)`, "m").exec(status)![1]);
  const pooled = brief ? [WORKER_THREAD, ...await httpConnections(proc)] : [];
  const kindsIn = async (folder: string, read: (path: string) => Promise<string>) => {
    const entries = await Array.fromAsync(Deno.readDir(`${proc}/${folder}`));
    const texts = await Promise.all(entries.map(({ name }) => read(`${proc}/${folder}/${name}`).catch(() => "")));
    return texts.filter((text) => text && !pooled.includes(text.trim())).map((text) =>
      `${folder} ${text.trim().replace(/\d+/g, "N")}`
    );
  };
  const descriptors = await kindsIn("fd", Deno.readLink);
  const threads = await kindsIn("task", (path) => Deno.readTextFile(`${path}/comm`));
  using log = await Deno.open(rig.tracerLog);
  await log.seek(0, Deno.SeekMode.End);
  const { mallocBytes } = await rig.cue("census");
  const text = await new Response(log.readable).text();
  const names = [...text.matchAll(/object-alive, type-name=\(string\)(\w+)/g)].map(([, name]) => name);
  assert.ok(names.includes("GstPipeline"), "the leaks tracer lists no pipeline");
  const types = {};
  for (const name of [...names, ...descriptors, ...threads]) types[name] = (types[name] ?? 0) + 1;
  return {
    residentMb: field("VmRSS") * 1024 / 1e6,
    mallocMb: mallocBytes / 1e6,
    threads: threads.length,
    descriptors: descriptors.length,
    elements: names.filter((name) => !MINI_OBJECT.test(name)).length,
    objects: names.length,
    types,
  };
}

/**
 * Waits until the visitors' sessions have ended, and gives the least of each figure over a while, since a photo or
 * a split is under way at any one moment. While `isEnough` refuses the result, it samples on for a bounded time.
 */
export async function takeCensus(rig: Rig, brief: boolean, isEnough = (_census: Census) => true) {
  const durationMs = brief ? 1000 : 20_000;
  for (const camera of CAMERAS) {
    const lasting = Number(WATCHED.includes(camera));
    await rig.wait(`the visitors of ${camera} to be forgotten`, async () => {
      await new Promise((resolve) => setTimeout(resolve, SAMPLE_MS));
      assert.equal((await rig.server.get(`/cameras/${camera}/stream`)).viewers, lasting);
      return true;
    }, SETTLE_MS);
  }
  const startMs = performance.now();
  const least = await sample(rig, brief);
  while (performance.now() - startMs < (isEnough(least) ? durationMs : Math.max(durationMs, SETTLE_MS / 3))) {
    await new Promise((resolve) => setTimeout(resolve, Math.max(SAMPLE_MS, durationMs / 20)));
    const now = await sample(rig, brief);
    for (const name of Object.keys(least.types)) least.types[name] = Math.min(least.types[name], now.types[name] ?? 0);
    for (const key of Object.keys(FIGURES)) least[key] = Math.min(least[key], now[key]);
  }
  return least;
}

/** The kinds of object, descriptor and thread of which there are more than there were. */
export function grownTypes(before: Census, after: Census) {
  return Object.entries(after.types).filter(([name, count]) => count > (before.types[name] ?? 0))
    .map(([name, count]) => `${name} +${count - (before.types[name] ?? 0)}`).join(", ");
}
