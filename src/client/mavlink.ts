// The schemas of MAVLink's state.
import * as v from "valibot";
import { described } from "./fields.ts";

export const MavlinkLink = v.object({
  endpoint: v.string(),
  state: described(v.picklist(["opening", "open", "down"]), "A link that is `down` is tried again every second."),
  reason: v.nullable(v.string()),
  local_port: v.nullable(v.number()),
  peers: v.array(v.object({
    address: v.string(),
    silent_s: described(v.nullable(v.number()), "Since its last good frame. Null if there has been none."),
  })),
  frames_received: v.number(),
  frames_sent: v.number(),
  frames_dropped: described(v.number(), "Not sent, because a queue was full."),
  frames_rejected: described(v.number(), "Unsigned, wrongly signed or replayed."),
  bytes_skipped: described(v.number(), "Noise, damaged frames and unknown messages."),
});
export type MavlinkLink = v.InferOutput<typeof MavlinkLink>;

export const Mavlink = v.object({
  enabled: v.boolean(),
  system_id: v.nullable(v.number()),
  autopilot: described(v.nullable(v.object({ component_id: v.number(), endpoint: v.string() })), "While it is heard."),
  signing: v.boolean(),
  links: v.array(MavlinkLink),
  cameras: v.array(v.object({
    camera: v.string(),
    component_id: described(v.nullable(v.number()), "Null if all six are taken."),
    parameters: described(v.record(v.string(), v.string()), "MAVLink's name for each of the camera's parameters."),
  })),
});
export type Mavlink = v.InferOutput<typeof Mavlink>;
