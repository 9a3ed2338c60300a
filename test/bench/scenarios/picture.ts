import { call } from "../rest.ts";
import { type Figure, type Run, type Scenario, SETTLE_MS } from "../scenario.ts";
import { median } from "../statistics.ts";
import { meterCpu } from "../usage.ts";
import { VIDEO_360P30, VIDEO_720P30 } from "../workload.ts";

/** In this order, a steady drift in the machine's speed weighs the same on both. */
const ROTATIONS = [0, 180, 180, 0, 180, 0, 0, 180] as const;
const SMALLER = `?width=${VIDEO_360P30.width}&height=${VIDEO_360P30.height}`;
const COUNTING_MS = 4_000;
const AT_MOST_2_MS = { text: "≤ 2", limit: () => 2 };

const delay: Figure = { label: "Two profiles: delay at 720p, median (ms)", decimals: 1 };
const cpu: Figure = { label: "Two profiles: CPU (% of a core)", decimals: 1 };

/** What rotating by 180 degrees costs while two sizes are watched. */
export const picture: Scenario<"delay" | "added" | "addedSmaller" | "cpu" | "cpuTurned" | "turns"> = {
  workload: VIDEO_720P30,
  productOnly: true,
  figures: {
    delay,
    added: { label: "Rotated by 180: added delay at 720p (ms)", decimals: 1, target: AT_MOST_2_MS },
    addedSmaller: { label: "Rotated by 180: added delay at 360p (ms)", decimals: 1 },
    cpu,
    cpuTurned: { label: "Rotated by 180: CPU (% of a core)", decimals: 1, against: cpu },
    turns: {
      label: "Rotated by 180: turns of each frame",
      decimals: 2,
      // A frame may be between painting and turning at either end of the count.
      target: { text: "1, within 0.02", limit: () => 1.02 },
    },
  },

  async measure(run) {
    const { 0: upright, 180: turned } = await alternate(run);
    return {
      delay: median(upright.fullMs),
      added: median(turned.fullMs) - median(upright.fullMs),
      addedSmaller: median(turned.smallerMs) - median(upright.smallerMs),
      cpu: median(upright.cpuPercent),
      cpuTurned: median(turned.cpuPercent),
      turns: await countTurns(run),
    };
  },
};

/** Each picture's delay at both viewers, and the CPU of each measurement. */
type Samples = Record<"fullMs" | "smallerMs" | "cpuPercent", number[]>;

async function alternate({ server, join, durationMs }: Run): Promise<Record<0 | 180, Samples>> {
  await using full = await join("decode");
  await using smaller = await join("decode", { suffix: SMALLER });
  const noSamples = (): Samples => ({ fullMs: [], smallerMs: [], cpuPercent: [] });
  const samples = { 0: noSamples(), 180: noSamples() };
  for (const rotate of ROTATIONS) {
    await call(server, "PATCH", "/picture", { rotate });
    await full.runFor(SETTLE_MS);
    const cpuPercent = meterCpu(server.process.pid);
    const [fullPictures, smallerPictures] = await Promise.all([
      full.watch(durationMs / 2),
      smaller.watch(durationMs / 2),
    ]);
    samples[rotate].cpuPercent.push(cpuPercent());
    if ([...fullPictures, ...smallerPictures].some(({ turned }) => turned !== (rotate === 180))) {
      throw new Error(`a picture came the wrong way up with rotate = ${rotate}`);
    }
    samples[rotate].fullMs.push(...fullPictures.map(({ delayMs }) => delayMs));
    samples[rotate].smallerMs.push(...smallerPictures.map(({ delayMs }) => delayMs));
  }
  return samples;
}

/** Divides the frames that any videoflip turned by those that the source painted. The log needs a server of its own. */
async function countTurns({ restart, join }: Run): Promise<number> {
  const server = await restart({ ...VIDEO_720P30, debug: "benchscene:LOG,videoflip:LOG" });
  await call(server, "PATCH", "/picture", { rotate: 180 });
  const viewers = [await join("decode"), await join("decode", { suffix: SMALLER })];
  await server.process.runFor(SETTLE_MS);
  const { length } = await Deno.readTextFile(server.debugLog!);
  await Promise.all(viewers.map((viewer) => viewer.watch(COUNTING_MS)));
  const log = (await Deno.readTextFile(server.debugLog!)).slice(length);
  const count = (message: string) => {
    const lines = log.split(message).length - 1;
    if (lines === 0) throw new Error(`GStreamer's debug log has no line with "${message}"`);
    return lines;
  };
  return count("videoflip: flipping") / count("painted a frame");
}
