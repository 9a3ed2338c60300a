import { setTimeout as sleep } from "node:timers/promises";
import type { MediaItem } from "../../../src/model/media.ts";
import { common, Heartbeat } from "../../../src/mavlink/wire/dialect.ts";
import { monotonicNs } from "../../../src/native/mod.ts";
import { MavlinkPeer } from "../mavlink.ts";
import { call } from "../rest.ts";
import type { Scenario } from "../scenario.ts";
import { median } from "../statistics.ts";
import { VIDEO_720P30 } from "../workload.ts";

const RADIUS_M = 100;
const SPEED_M_PER_S = 20;
const TELEMETRY_MS = 200;
/** Each way. */
const LINK = { delayMs: 30, jitterMs: 20 };
/** Long enough for a few round trips. */
const LEAD_MS = 4000;
/** The circle is on the equator. */
const METRES_PER_DEGREE = { north: 110_574.3, east: 111_319.5 };
const CENTRE_LONGITUDE = 8;
/** As in test/bench/native/stamp.h. */
const STAMP = { columns: 40, rowsPerPicture: 22, bits: 64, checkBits: 16n };

const nowMs = () => Number(monotonicNs()) / 1e6;

/** How far the position of each photo is from where the vehicle was when its frame was painted. */
export const geotags: Scenario<"median" | "worst"> = {
  workload: VIDEO_720P30,
  productOnly: true,
  figures: {
    median: { label: "Geotag error at 20 m/s, median (m)", decimals: 2 },
    worst: { label: "Geotag error at 20 m/s, worst (m)", decimals: 2, target: { text: "≤ 0.5", limit: () => 0.5 } },
  },

  async measure({ server, join, durationMs }) {
    await join("receive");
    using autopilot = await MavlinkPeer.connect(server, { system: 1, component: 1 });
    using _flight = fly(autopilot);
    await sleep(LEAD_MS);
    const photos: MediaItem[] = [];
    for (const endMs = nowMs() + durationMs; nowMs() < endMs; await sleep(TELEMETRY_MS * Math.random())) {
      photos.push(await call(server, "POST", "/photos"));
    }
    const errorsM: number[] = [];
    for (const { file, position } of photos) {
      if (!position) throw new Error(`${file} has no position`);
      const { north, east } = truthAt(await paintedMs(`${server.dataDir}/media/${file}`));
      errorsM.push(Math.hypot(
        position.latitude * METRES_PER_DEGREE.north - north,
        (position.longitude - CENTRE_LONGITUDE) * METRES_PER_DEGREE.east - east,
      ));
    }
    return { median: median(errorsM), worst: Math.max(...errorsM) };
  },
};

function truthAt(timeMs: number): { north: number; east: number } {
  const angle = timeMs / 1000 * SPEED_M_PER_S / RADIUS_M;
  return { north: RADIUS_M * Math.cos(angle), east: RADIUS_M * Math.sin(angle) };
}

function fly(autopilot: MavlinkPeer): Disposable {
  const bootedAtMs = nowMs() - 60_000;
  const travel = () => sleep(LINK.delayMs + LINK.jitterMs * Math.random());
  autopilot.on(common.TimeSync, async ({ ts1 }) => {
    await travel();
    const tc1 = BigInt(Math.round(1e6 * (nowMs() - bootedAtMs)));
    await travel();
    autopilot.send(common.TimeSync, { tc1, ts1 });
  });
  const timer = setInterval(async () => {
    const timeBootMs = Math.round(nowMs() - bootedAtMs);
    const { north, east } = truthAt(bootedAtMs + timeBootMs);
    await travel();
    autopilot.send(Heartbeat, { type: 2, autopilot: 12, mavlinkVersion: 3 });
    autopilot.send(common.GlobalPositionInt, {
      timeBootMs,
      lat: Math.round(1e7 * north / METRES_PER_DEGREE.north),
      lon: Math.round(1e7 * (CENTRE_LONGITUDE + east / METRES_PER_DEGREE.east)),
      vx: Math.round(-100 * east * SPEED_M_PER_S / RADIUS_M),
      vy: Math.round(100 * north * SPEED_M_PER_S / RADIUS_M),
    });
  }, TELEMETRY_MS);
  return { [Symbol.dispose]: () => clearInterval(timer) };
}

/** The monotonic time that the source painted into a photo. */
async function paintedMs(path: string): Promise<number> {
  const { width, height } = VIDEO_720P30;
  const args = ["-v", "error", "-i", path, "-pix_fmt", "gray", "-f", "rawvideo", "-"];
  const { stdout: luma } = await new Deno.Command("ffmpeg", { args }).output();
  if (luma.length !== width * height) throw new Error(`ffmpeg cannot decode ${path}`);
  let code = 0n;
  for (let bit = 0; bit < STAMP.bits; bit++) {
    const x = Math.floor((bit % STAMP.columns + 0.5) * width / STAMP.columns);
    const y = Math.floor((Math.floor(bit / STAMP.columns) + 0.5) * Math.floor(height / STAMP.rowsPerPicture));
    if (luma[y * width + x]! >= 128) code |= 1n << BigInt(bit);
  }
  return Number(code >> STAMP.checkBits) / 1000;
}
