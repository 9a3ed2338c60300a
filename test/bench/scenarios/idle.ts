import { setTimeout as sleep } from "node:timers/promises";
import { Child } from "../child.ts";
import { type Scenario, SETTLE_MS } from "../scenario.ts";
import { meterCpu } from "../usage.ts";
import { describeSource, VIDEO_720P30 } from "../workload.ts";

/** With the camera open and nobody watching, beside a process that only runs the source. */
export const idle: Scenario<"extra"> = {
  workload: VIDEO_720P30,
  productOnly: true,
  figures: {
    extra: {
      label: "CPU when idle, beyond the source's (% of a core)",
      decimals: 1,
      target: { text: "≤ 2", limit: () => 2 },
    },
  },

  async measure({ server, programs, durationMs }) {
    const description = `${describeSource(VIDEO_720P30)} ! fakesink`.split(" ");
    await using source = new Child("the bare source", "gst-launch-1.0", ["-q", ...description], programs.env);
    await sleep(SETTLE_MS);
    const [whole, bare] = [meterCpu(server.process.pid), meterCpu(source.pid)];
    await source.runFor(durationMs);
    return { extra: whole() - bare() };
  },
};
