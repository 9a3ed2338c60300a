// Whether cost grows faster than the work. The video is small, so that two cores can carry it all.
import type { Figure, Scenario } from "../scenario.ts";
import { VIDEO_360P30 } from "../workload.ts";
import { observe } from "./cost.ts";

const single: Figure = { label: "360p: CPU, one camera and one viewer (% of a core)", decimals: 1 };

function times(count: number, what: string): Figure {
  const target = { text: `≤ ${count} × one`, limit: (one: number) => count * one };
  return { label: `360p: CPU, ${count} ${what} (% of a core)`, decimals: 1, against: single, target };
}

export const manyViewers: Scenario<"one" | "forty" | "fps"> = {
  workload: VIDEO_360P30,
  productOnly: true,
  figures: {
    one: single,
    forty: times(40, "viewers"),
    fps: { label: "360p: frames at the slowest of 40 viewers (per s)", decimals: 1 },
  },

  async measure(run) {
    const viewers = [await run.join("receive")];
    const one = await observe(run, viewers);
    while (viewers.length < 40) viewers.push(await run.join("receive"));
    const forty = await observe(run, viewers);
    return { one: one.cpuPercent, forty: forty.cpuPercent, fps: forty.fps };
  },
};

export const manyCameras: Scenario<"six" | "fps"> = {
  workload: { ...VIDEO_360P30, furtherCameras: 5 },
  productOnly: true,
  figures: {
    six: times(6, "cameras, each with a viewer"),
    fps: { label: "360p: frames from the slowest of 6 cameras (per s)", decimals: 1 },
  },

  async measure(run) {
    const viewers = [];
    for (const suffix of ["", 1, 2, 3, 4, 5]) viewers.push(await run.join("receive", { suffix: `${suffix}` }));
    const { cpuPercent, fps } = await observe(run, viewers);
    return { six: cpuPercent, fps };
  },
};
