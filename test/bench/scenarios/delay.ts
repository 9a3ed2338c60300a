import { type Scenario, SETTLE_MS } from "../scenario.ts";
import { median, quantile } from "../statistics.ts";
import { VIDEO_720P30 } from "../workload.ts";

/** From a frame leaving the source to its leaving the decoder of the only viewer. */
export const delay: Scenario<"median" | "tail" | "fps"> = {
  workload: VIDEO_720P30,
  figures: {
    median: {
      label: "Capture-to-decode delay, median (ms)",
      decimals: 1,
      target: { text: "≤ peer + 1", limit: (peer) => peer + 1 },
    },
    tail: { label: "Capture-to-decode delay, 95th percentile (ms)", decimals: 1 },
    fps: { label: "Intact pictures (per s)", decimals: 1 },
  },

  async measure({ join, durationMs }) {
    const viewer = await join("decode");
    await viewer.watch(SETTLE_MS);
    const delaysMs = (await viewer.watch(durationMs)).map((picture) => picture.delayMs);
    return { median: median(delaysMs), tail: quantile(delaysMs, 0.95), fps: delaysMs.length / (durationMs / 1000) };
  },
};
