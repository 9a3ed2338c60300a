import { call } from "../rest.ts";
import type { Scenario } from "../scenario.ts";
import { VIDEO_720P30 } from "../workload.ts";
import { cost, observe } from "./cost.ts";

const against = cost.figures.cpuOne;

/** Four branches of one encoder. */
export const everyBranch: Scenario<"cpu"> = {
  workload: VIDEO_720P30,
  productOnly: true,
  figures: {
    cpu: {
      label: "CPU, RTSP + UDP + WebRTC + recording (% of a core)",
      decimals: 1,
      against,
      target: { text: "≤ 1.5 × one viewer", limit: (one) => 1.5 * one },
    },
  },

  async measure(run) {
    const { launchChromium } = await import("../../support/chromium.ts");
    await using browser = await launchChromium();
    const page = await browser.newPage();
    await page.goto(new URL(run.server.cameraUrl!).origin);
    await page.getByText("Live · WebRTC").first().waitFor();
    await call(run.server, "POST", "/outputs", { url: "udp://192.0.2.2:5600" });
    await call(run.server, "POST", "/recording");
    return { cpu: (await observe(run, [await run.join("receive")])).cpuPercent };
  },
};

/** The same scene, from a camera that has encoded it already. */
export const passthrough: Scenario<"cpu"> = {
  workload: { ...VIDEO_720P30, encoded: true },
  productOnly: true,
  figures: {
    cpu: {
      label: "CPU, H.264 passed through (% of a core)",
      decimals: 1,
      against,
      target: { text: "≤ 0.3 × one viewer", limit: (one) => 0.3 * one },
    },
  },
  measure: async (run) => ({ cpu: (await observe(run, [await run.join("receive")])).cpuPercent }),
};
