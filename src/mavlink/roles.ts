// What a sender is, as far as its heartbeat and its ids tell.
import type { Identity } from "./wire/frame.ts";

export const AUTOPILOT_COMPONENT = 1;
export const MAVSDK_SYSTEM = 245;
/** MAV_AUTOPILOT. Every component but an autopilot says "invalid". */
export const AUTOPILOT_INVALID = 8;
export const AUTOPILOT_ARDUPILOT = 3;
/** MAV_TYPE. */
export const TYPE_GCS = 6;
export const TYPE_CAMERA = 30;

/** MAVSDK and pymavlink may call themselves ground stations too. They are known by their default ids. */
export function isScript({ system, component }: Identity): boolean {
  return system === MAVSDK_SYSTEM || component === 0;
}
