import { setTimeout as sleep } from "node:timers/promises";
import type { Scenario } from "../scenario.ts";
import { median } from "../statistics.ts";
import { KEYFRAME_INTERVAL_S, VIDEO_720P30 } from "../workload.ts";

const JOINS = 5;

/** From starting to connect to the first decoded picture, while another viewer is playing. */
export const secondViewer: Scenario<"median" | "slowest"> = {
  workload: VIDEO_720P30,
  figures: {
    median: {
      label: "Second viewer's first picture, median (ms)",
      decimals: 0,
      target: { text: "≤ 150, and ≤ 0.1 × peer", limit: (peer) => Math.min(150, 0.1 * peer) },
    },
    slowest: { label: `Second viewer's first picture, slowest of ${JOINS} (ms)`, decimals: 0 },
  },

  async measure({ join }) {
    await join("receive");
    const waitsMs: number[] = [];
    for (let index = 0; index < JOINS; index++) {
      // Each join ends on a keyframe, so these pauses spread the next ones evenly over the keyframe interval.
      await sleep(KEYFRAME_INTERVAL_S * 1000 * (index + 0.5) / JOINS);
      await using viewer = await join("decode");
      waitsMs.push((await viewer.firstFrame()).atMs);
    }
    return { median: median(waitsMs), slowest: Math.max(...waitsMs) };
  },
};
