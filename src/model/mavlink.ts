// The schemas of MAVLink's state.
import * as v from "valibot";
import { described } from "./fields.ts";
import { Position } from "./media.ts";

export const MavlinkSilence = v.object({
  cause: v.picklist(["no_route", "no_autopilot", "signature"]),
  reason: described(v.string(), "Who hears nothing, why, and what to change."),
  for_s: described(v.number(), "How long it has lasted."),
});
export type MavlinkSilence = v.InferOutput<typeof MavlinkSilence>;

export const MavlinkLink = v.object({
  endpoint: v.string(),
  state: described(v.picklist(["opening", "open", "down"]), "A link that is `down` is tried again every second."),
  reason: v.nullable(v.string()),
  local_port: v.nullable(v.number()),
  silence: described(
    v.nullable(MavlinkSilence),
    "While a pilot's station on this link is sent nothing, because its commands would not reach the autopilot.",
  ),
  peers: v.array(v.object({
    address: v.string(),
    silent_s: described(v.nullable(v.number()), "Since its last good frame. Null if there has been none."),
  })),
  frames_received: v.number(),
  frames_sent: v.number(),
  frames_forwarded: described(v.number(), "Those of `frames_sent` that came from another peer."),
  frames_dropped: described(v.number(), "Not sent, because a queue was full."),
  frames_rejected: described(v.number(), "Unsigned, wrongly signed or replayed."),
  bytes_skipped: described(v.number(), "Noise, damaged frames and, unless they are forwarded, unknown messages."),
});
export type MavlinkLink = v.InferOutput<typeof MavlinkLink>;

/** In the order of MAVLink's GPS_FIX_TYPE. */
export const GPS_FIXES = ["no_gps", "no_fix", "2d", "3d", "dgps", "rtk_float", "rtk_fixed", "static", "ppp"] as const;

export const Gps = v.object({
  fix: described(v.nullable(v.picklist(GPS_FIXES)), "Null if the autopilot does not tell."),
  satellites: v.nullable(v.number()),
  position: described(v.nullable(Position), "What a photo would be tagged with now."),
});
export type Gps = v.InferOutput<typeof Gps>;

export const Mavlink = v.object({
  enabled: v.boolean(),
  system_id: v.nullable(v.number()),
  autopilot: described(v.nullable(v.object({ component_id: v.number(), endpoint: v.string() })), "While it is heard."),
  gps: described(v.nullable(Gps), "While the autopilot reports a receiver or a position."),
  signing: v.boolean(),
  forward: described(v.boolean(), "Whether frames pass between the endpoints."),
  links: v.array(MavlinkLink),
  cameras: v.array(v.object({
    camera: v.string(),
    component_id: described(v.nullable(v.number()), "Null if all six are taken."),
    parameters: described(v.record(v.string(), v.string()), "MAVLink's name for each of the camera's parameters."),
  })),
});
export type Mavlink = v.InferOutput<typeof Mavlink>;
