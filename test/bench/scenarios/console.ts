import { type Scenario, SETTLE_MS } from "../scenario.ts";
import { median } from "../statistics.ts";
import { VIDEO_720P30 } from "../workload.ts";

const VISITS = 5;

/** Runs in the page before its own script. The page's clock starts with the navigation. */
const WATCH = `globalThis.firstPicture = new Promise((resolve, reject) => {
  addEventListener("loadeddata", ({ target }) => target.srcObject && resolve(performance.now()), true);
  setTimeout(() => reject(new Error("WebRTC gave no picture in 20 s")), 20000);
})`;

/** From opening the console, with nothing cached and nobody else watching, to the first decoded WebRTC picture. */
export const consolePicture: Scenario<"first" | "median"> = {
  workload: VIDEO_720P30,
  productOnly: true,
  figures: {
    first: {
      label: "Console's first picture, first visit after the start (ms)",
      decimals: 0,
      target: { text: "≤ 1000", limit: () => 1000 },
    },
    median: {
      label: `Console's first picture, median of ${VISITS} visits (ms)`,
      decimals: 0,
      target: { text: "≤ 1000", limit: () => 1000 },
    },
  },

  async measure({ server }) {
    // Loaded late, since no other scenario needs Playwright.
    const { launchChromium } = await import("../../support/chromium.ts");
    await using browser = await launchChromium();
    const { origin } = new URL(server.cameraUrl!);
    const waitsMs: number[] = [];
    for (let visit = 0; visit < VISITS; visit++) {
      await using page = await browser.newPage();
      // A user's browser is not in the midst of starting.
      await page.waitForTimeout(SETTLE_MS);
      await page.addInitScript(WATCH);
      await page.goto(origin, { waitUntil: "commit" });
      waitsMs.push(await page.evaluate("firstPicture"));
      // As a user leaves, so that the page says goodbye and the encoder stops.
      await page.goto("about:blank");
    }
    return { first: waitsMs[0]!, median: median(waitsMs) };
  },
};
