import { runOn, shape } from "../../support/namespace.ts";
import { groundBytes, on } from "../network.ts";
import type { Scenario, TracePoint } from "../scenario.ts";
import type { Frames, Transport } from "../viewer.ts";
import { VIDEO_720P30 } from "../workload.ts";

const LINK_KBPS = { good: 4000, bad: 1000 };
const STREAM_KBPS = 3200;
const PHASE_S = { before: 5, bad: 15, longestAfter: 40 };
const STEP_MS = 100;
const FRESH_MS = 500;
/** The picture must stay fresh for this long, and the bitrate is taken over this long. */
const STEADY_S = 2;

/** A link falls to a quarter, and later recovers. Its queue is the drone's own, or one in a radio on the way. */
export function failingLink(transport: Transport, queue: "drone" | "radio"): Scenario<"fresh" | "stale" | "restored"> {
  const way = `${transport.toUpperCase()}${queue === "radio" ? " behind a radio" : ""}`;
  const name = `Failing link, ${way}`;
  const [host, device] = queue === "radio" ? [() => on("radio"), "ground"] : [() => [], "cable"];
  return {
    workload: { ...VIDEO_720P30, bitrateKbps: STREAM_KBPS, adaptive: true },
    // The peer heeds neither queue, so it would show the same twice.
    productOnly: queue === "radio",
    figures: {
      fresh: { label: `${name}: fresh again after (s)`, decimals: 1, target: { text: "≤ 5", limit: () => 5 } },
      stale: { label: `${name}: stale for (% of the time)`, decimals: 0 },
      restored: { label: `${name}: bitrate back after (s)`, decimals: 1, target: { text: "≤ 30", limit: () => 30 } },
    },

    async measure({ join, trace }) {
      await shape(host(), device, LINK_KBPS.good);
      await using cleanup = new AsyncDisposableStack();
      cleanup.defer(async () => void await runOn(host(), `tc qdisc del dev ${device} root`));
      const viewer = await join("decode", { transport, fromGround: true });
      const points: (TracePoint & { bytes: number })[] = [];
      const startMs = performance.now() + 1000 * PHASE_S.before;
      const follow = async (done: (point: TracePoint) => boolean) => {
        do {
          await viewer.runFor(STEP_MS);
          const [atS, bytes] = [(performance.now() - startMs) / 1000, groundBytes()];
          const then = points.findLast((earlier) => atS - earlier.atS >= STEADY_S) ?? points[0];
          const kbps = then ? 8 * (bytes - then.bytes) / (atS - then.atS) / 1000 : STREAM_KBPS;
          points.push({ atS, bytes, kbps, ageMs: ageOf(viewer.newest()) });
        } while (!done(points.at(-1)!));
      };
      await follow(({ atS }) => atS >= 0);
      await shape(host(), device, LINK_KBPS.bad);
      await follow(({ atS }) => atS >= PHASE_S.bad);
      const bad = points.filter(({ atS }) => atS > 0);
      await shape(host(), device, LINK_KBPS.good);
      await follow(({ atS, kbps }) => kbps >= 0.8 * STREAM_KBPS || atS > PHASE_S.bad + PHASE_S.longestAfter);
      const last = points.at(-1)!;
      trace(way, points);

      const stale = bad.filter(({ ageMs }) => ageMs >= FRESH_MS);
      const endOfStale = stale.find(({ atS }, index) => (stale[index + 1]?.atS ?? PHASE_S.bad) - atS >= STEADY_S);
      return {
        fresh: stale.length === 0 ? 0 : endOfStale?.atS ?? Infinity,
        stale: 100 * stale.length / bad.length,
        restored: last.kbps >= 0.8 * STREAM_KBPS ? last.atS - PHASE_S.bad : Infinity,
      };
    },
  };
}

/** How old the picture on the screen is, which grows while it stands still. */
function ageOf({ frame, sinceMs }: { frame: Frames["decode"]; sinceMs: number }): number {
  return frame.delayMs + sinceMs;
}
