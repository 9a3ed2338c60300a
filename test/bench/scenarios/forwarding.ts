import { dirname, join as joinPath } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Child } from "../child.ts";
import { mavlinkPort } from "../mavlink.ts";
import { call } from "../rest.ts";
import { type Figure, type Run, type Scenario, SETTLE_MS } from "../scenario.ts";
import { SERIAL_PORT } from "../servers/product.ts";
import { median, quantile } from "../statistics.ts";
import { VIDEO_720P30 } from "../workload.ts";

/** It is free, since the benchmark has its network namespace to itself. */
const RELAY_PORT = 14999;

const relay: Figure = { label: "Forwarding by socat, 99th percentile (ms)", decimals: 1 };
const withinLimit = { text: "≤ 5", limit: () => 5 };

/** How long frames take between a serial port and UDP, while the camera streams and records. */
export const forwarding: Scenario<"relay" | "median" | "down" | "up" | "lost"> = {
  workload: { ...VIDEO_720P30, forwarding: true },
  productOnly: true,
  figures: {
    relay,
    median: { label: "Forwarding 1,000 messages a second, median (ms)", decimals: 1 },
    down: { label: "Forwarding, 99th percentile (ms)", decimals: 1, against: relay, target: withinLimit },
    up: { label: "Forwarding commands meanwhile, 99th percentile (ms)", decimals: 1, target: withinLimit },
    lost: { label: "Forwarded messages lost", decimals: 0, target: { text: "0", limit: () => 0 } },
  },

  async measure(run) {
    const { server, join } = run;
    await join("receive");
    await call(server, "POST", "/recording");
    await sleep(SETTLE_MS);
    const folder = dirname(server.dataDir!);
    const own = await fly(run, joinPath(folder, SERIAL_PORT), await mavlinkPort(server));

    const terminal = joinPath(folder, "relayed");
    const addresses = [`UDP4-LISTEN:${RELAY_PORT},bind=127.0.0.1`, `GOPEN:${terminal}`];
    await using _socat = new Child("socat", "socat", addresses, {});
    const relayed = await fly(run, terminal, RELAY_PORT);
    return {
      relay: quantile(relayed.down, 0.99),
      median: median(own.down),
      down: quantile(own.down, 0.99),
      up: quantile(own.up, 0.99),
      lost: own.lost,
    };
  },
};

/** Gives the delays in milliseconds, down to the station and up to the autopilot. */
async function fly(
  { programs, durationMs }: Run,
  terminal: string,
  port: number,
): Promise<{ down: number[]; up: number[]; lost: number }> {
  await using flight = new Child("flight", programs.flight, [terminal, `${port}`, `${durationMs}`], {});
  await flight.runFor(durationMs);
  const valuesOf = (word: string) =>
    flight.lines.filter((line) => line.startsWith(word)).map((line) => Number(line.split(" ")[1]));
  const lost = await flight.waitFor("result", () => valuesOf("lost")[0]);
  const delaysMs = (word: string) => valuesOf(word).map((delayUs) => delayUs / 1000);
  return { down: delaysMs("down"), up: delaysMs("up"), lost };
}
