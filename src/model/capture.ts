// The schemas of taking photos and recording.
import * as v from "valibot";
import { decimal, described, integer, optional } from "./fields.ts";
import { MediaItem } from "./media.ts";
import { profileEntries } from "./stream.ts";

/** How a photo is taken, in the file and over REST alike. */
export const photoEntries = {
  format: v.picklist(["jpeg", "png"]),
  quality: described(integer(1, 100), "Of a JPEG that the server encodes."),
  autofocus: described(v.boolean(), "Focus before the shot."),
};

const PhotoSettings = v.strictObject(optional(photoEntries));
export type PhotoSettings = v.InferOutput<typeof PhotoSettings>;

export const NewPhoto = v.strictObject(optional({
  ...photoEntries,
  interval_s: described(decimal(0.05, 86_400), "Starts a series."),
  distance_m: described(decimal(0.5, 100_000), "Starts a series by distance over the ground. It needs MAVLink."),
  count: described(integer(0, 1_000_000), "Of a series. 0 goes on until it is stopped."),
}));
export type NewPhoto = v.InferOutput<typeof NewPhoto>;

export const Series = v.object({
  running: v.boolean(),
  interval_s: v.nullable(v.number()),
  distance_m: v.nullable(v.number()),
  count: v.number(),
  taken: v.number(),
  failed: v.number(),
  reason: described(v.nullable(v.string()), "Why the last shot that failed did so."),
});
export type Series = v.InferOutput<typeof Series>;

const { quality: _, ...videoEntries } = profileEntries;

/** How a recording is made, in the file and over REST alike. */
export const recordingEntries = {
  ...videoEntries,
  codec: v.picklist(["h264", "h265"]),
  format: v.picklist(["mp4", "mkv"]),
  split_s: decimal(1, 86_400),
  split_mb: decimal(1, 1_000_000),
};

export const NewRecording = v.strictObject(optional(recordingEntries));
export type NewRecording = v.InferOutput<typeof NewRecording>;

export const Recording = v.object({
  state: described(v.picklist(["recording", "waiting", "stopped"]), "`waiting` goes on when there is video again."),
  reason: described(v.nullable(v.string()), "Why it waits, lost frames, or stopped unasked."),
  started_at: v.nullable(v.string()),
  elapsed_s: v.number(),
  files: v.number(),
  media: described(v.nullable(MediaItem), "The present or last file."),
});
export type Recording = v.InferOutput<typeof Recording>;

const percent = decimal(0, 100);

const stillEntries = {
  mode: v.picklist(["still", "video"]),
  zoom: described(percent, "From the widest to the longest."),
  focus: described(percent, "From the nearest to the farthest."),
  flash: v.picklist(["off", "on", "torch"]),
  flash_intensity: percent,
  flash_duration_ms: decimal(0.001, 10_000),
  privacy_light: described(v.picklist(["off", "on", "shot"]), "`shot` lights it round each photo."),
};

export const StillChange = v.strictObject(optional(stillEntries));
export type StillChange = v.InferOutput<typeof StillChange>;

export const FocusStatus = v.picklist(["idle", "busy", "focused", "failed"]);
export const ShakeRisk = v.picklist(["low", "medium", "high"]);

export const Still = described(
  v.object({
    capabilities: v.array(v.string()),
    ...optional({ ...stillEntries, focus_status: FocusStatus, shake_risk: ShakeRisk }),
  }),
  "What the camera does not support is left out.",
);
export type Still = v.InferOutput<typeof Still>;

export const DriverSettings = v.record(v.string(), v.union([v.boolean(), v.number(), v.string()]));
export type DriverSettings = v.InferOutput<typeof DriverSettings>;
