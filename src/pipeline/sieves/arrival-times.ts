import type { Rule } from "../../native/gstreamer/sieve.ts";

/** Files count in milliseconds, and no two frames may have the same time. */
const LEAST_STEP_NS = 2_000_000n;

/** Stamps each frame with the time at which it arrives. Times that have run ahead are waited for, and never go back. */
export function arrivalTimes(clockNs: () => bigint): Rule {
  let lastNs: bigint | undefined;
  return ({ timeNs }) => {
    const nowNs = clockNs();
    const leastNs = lastNs === undefined ? timeNs ?? nowNs : lastNs + LEAST_STEP_NS;
    lastNs = nowNs > leastNs ? nowNs : leastNs;
    return { timeNs: lastNs };
  };
}
