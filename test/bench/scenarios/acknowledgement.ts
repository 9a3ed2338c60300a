import { setTimeout as sleep } from "node:timers/promises";
import { within } from "../../../src/base/time.ts";
import { common } from "../../../src/mavlink/wire/dialect.ts";
import { MavlinkPeer } from "../mavlink.ts";
import { call } from "../rest.ts";
import { type Scenario, SETTLE_MS } from "../scenario.ts";
import { median, quantile } from "../statistics.ts";
import { VIDEO_720P30 } from "../workload.ts";

const { CommandAck, CommandLong, MavCmd } = common;

const POLLED_MESSAGES = [259, 260, 261, 262, 269, 270];
const PHOTO_EVERY = 50;

/** From a command to its final acknowledgement, while the camera streams and records. */
export const acknowledgement: Scenario<"median" | "p99"> = {
  workload: VIDEO_720P30,
  productOnly: true,
  figures: {
    median: { label: "MAVLink acknowledgement, median (ms)", decimals: 1 },
    p99: {
      label: "MAVLink acknowledgement, 99th percentile (ms)",
      decimals: 1,
      target: { text: "≤ 20", limit: () => 20 },
    },
  },

  async measure({ server, join, durationMs }) {
    await join("receive");
    await call(server, "POST", "/recording");
    using station = await MavlinkPeer.connect(server, { system: 255, component: 190 });
    let answer = Promise.withResolvers<number>();
    station.on(CommandAck, ({ result }) => result === common.MavResult.IN_PROGRESS || answer.resolve(result));
    await sleep(SETTLE_MS);

    const waitsMs: number[] = [];
    for (const endMs = performance.now() + durationMs; performance.now() < endMs; await sleep(15 * Math.random())) {
      const count = waitsMs.length;
      const fields = count % PHOTO_EVERY === 0
        ? { command: MavCmd.IMAGE_START_CAPTURE, _param3: 1, _param4: count + 1 }
        : { command: MavCmd.REQUEST_MESSAGE, _param1: POLLED_MESSAGES[count % POLLED_MESSAGES.length] };
      answer = Promise.withResolvers();
      const startMs = performance.now();
      station.send(CommandLong, { targetSystem: 1, targetComponent: 100, ...fields });
      const result = await within(5000, `command ${fields.command}`, () => answer.promise);
      waitsMs.push(performance.now() - startMs);
      if (result !== 0) throw new Error(`command ${fields.command} had the result ${result}`);
    }
    return { median: median(waitsMs), p99: quantile(waitsMs, 0.99) };
  },
};
