// What a sender is, as far as its heartbeat and its ids tell.
import { Heartbeat } from "./wire/dialect.ts";
import type { Frame, Identity } from "./wire/frame.ts";
import { decode } from "./wire/message.ts";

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

/** Whether its sender says that it is an autopilot. */
export function isAutopilotHeartbeat(frame: Frame): boolean {
  if (frame.id !== Heartbeat.MSG_ID) return false;
  const { autopilot, type } = decode(Heartbeat, frame);
  return autopilot !== AUTOPILOT_INVALID && type !== TYPE_GCS && frame.sender.system !== 0;
}

/** Whether both name one component of one system. */
export function isSame(a: Identity, b: Identity | undefined): boolean {
  return a.system === b?.system && a.component === b.component;
}
