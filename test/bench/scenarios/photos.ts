import { setTimeout as sleep } from "node:timers/promises";
import type { Series } from "../../../src/model/capture.ts";
import { call, timeEach } from "../rest.ts";
import { type Scenario, SETTLE_MS } from "../scenario.ts";
import { median } from "../statistics.ts";
import { VIDEO_1080P30 } from "../workload.ts";

const SINGLE_PHOTOS = 15;
const PER_SECOND = 10;

/** Single photos, and then a fast series, while a viewer decodes the stream. */
export const photos: Scenario<"single" | "missing" | "lost"> = {
  workload: VIDEO_1080P30,
  productOnly: true,
  figures: {
    single: {
      label: "1080p: request to photo on disk, median (ms)",
      decimals: 0,
      target: { text: "≤ 100", limit: () => 100 },
    },
    missing: { label: "1080p: photos missing at 10 a second", decimals: 0, target: { text: "0", limit: () => 0 } },
    lost: {
      label: "1080p: stream frames lost at 10 photos a second",
      decimals: 0,
      target: { text: "0", limit: () => 0 },
    },
  },

  async measure({ server, join, durationMs }) {
    const viewer = await join("decode");
    await viewer.watch(SETTLE_MS);
    const singlesMs: number[] = [];
    for (let index = 0; index < SINGLE_PHOTOS; index++) {
      // At random, so that requests fall on every part of a frame's period.
      await sleep(100 + 100 * Math.random());
      singlesMs.push(...await timeEach(1, () => call(server, "POST", "/photos")));
    }

    const count = PER_SECOND * durationMs / 1000;
    const watching = viewer.watch(durationMs + 1000);
    await sleep(300);
    await call(server, "POST", "/photos", { interval_s: 1 / PER_SECOND, count });
    const paintedMs = (await watching).map(({ atMs, delayMs }) => atMs - delayMs);
    const { taken } = await call<Series>(server, "GET", "/photos");
    const painted = Math.round((paintedMs.at(-1)! - paintedMs[0]!) * VIDEO_1080P30.fps / 1000) + 1;
    return { single: median(singlesMs), missing: count - taken, lost: Math.max(0, painted - paintedMs.length) };
  },
};
