import { childrenOf } from "../../support/children.ts";
import { type Figure, type Scenario, SETTLE_MS } from "../scenario.ts";
import { median } from "../statistics.ts";
import { meterCpu, residentMb } from "../usage.ts";
import { VIDEO_720P30 } from "../workload.ts";

/** In this order, a steady drift in the machine's speed weighs the same on both. */
const TURNS = ["within", "isolated", "isolated", "within", "isolated", "within", "within", "isolated"] as const;

const cpu: Figure = { label: "Not isolated: CPU (% of a core)", decimals: 1 };

/** What it costs to run a camera's driver in a process of its own. */
export const isolation: Scenario<"added" | "cpu" | "cpuIsolated" | "memory" | "own"> = {
  workload: VIDEO_720P30,
  productOnly: true,
  figures: {
    added: { label: "Isolated: added delay (ms)", decimals: 1, target: { text: "≤ 1", limit: () => 1 } },
    cpu,
    cpuIsolated: {
      label: "Isolated: CPU of both processes (% of a core)",
      decimals: 1,
      against: cpu,
      target: { text: "≤ 1.1 × not isolated", limit: (within) => 1.1 * within },
    },
    memory: { label: "Isolated: resident memory of the driver's process (MB)", decimals: 1 },
    own: { label: "Of that, not code or other files that it shares (MB)", decimals: 1 },
  },

  async measure({ restart, join, durationMs }) {
    const noSamples = () => ({ delaysMs: [] as number[], cpuPercent: [] as number[] });
    const samples = { within: noSamples(), isolated: noSamples() };
    const driver = { memory: NaN, own: NaN };
    for (const turn of TURNS) {
      const { process: { pid } } = await restart({ ...VIDEO_720P30, isolate: turn === "isolated" });
      await using viewer = await join("decode");
      await viewer.watch(SETTLE_MS);
      const children = childrenOf(pid);
      if (children.length !== Number(turn === "isolated")) throw new Error(`${turn}: ${children.length} children`);
      const meters = [pid, ...children].map(meterCpu);
      const pictures = await viewer.watch(durationMs);
      samples[turn].cpuPercent.push(meters.reduce((sum, meter) => sum + meter(), 0));
      samples[turn].delaysMs.push(...pictures.map(({ delayMs }) => delayMs));
      for (const child of children) {
        driver.memory = residentMb(child);
        driver.own = residentMb(child, "RssAnon") + residentMb(child, "RssShmem");
      }
    }
    const { within, isolated } = samples;
    return {
      added: median(isolated.delaysMs) - median(within.delaysMs),
      cpu: median(within.cpuPercent),
      cpuIsolated: median(isolated.cpuPercent),
      ...driver,
    };
  },
};
