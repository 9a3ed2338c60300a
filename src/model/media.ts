// The schemas of photos, videos and the disk that holds them.
import * as v from "valibot";
import { described, integer, matching, optional } from "./fields.ts";

export const Position = v.object({
  latitude: v.number(),
  longitude: v.number(),
  altitude_m: described(v.number(), "Above mean sea level."),
  relative_altitude_m: described(v.optional(v.number()), "Above home."),
});
export type Position = v.InferOutput<typeof Position>;

export const Attitude = described(
  v.object({ roll_deg: v.number(), pitch_deg: v.number(), yaw_deg: v.number() }),
  "Of the camera. Pitch is -90 straight down, and yaw counts clockwise from north.",
);
export type Attitude = v.InferOutput<typeof Attitude>;

const Kind = v.picklist(["photo", "video"]);

export const MediaItem = v.object({
  id: v.number(),
  camera: v.string(),
  kind: Kind,
  file: described(v.string(), "Its path in the media folder."),
  url: v.string(),
  thumbnail_url: v.string(),
  subtitles_url: described(v.nullable(v.string()), "The telemetry of a video that was recorded with MAVLink on."),
  taken_at: v.string(),
  complete: described(v.boolean(), "False while a video is being recorded."),
  size_bytes: v.number(),
  width: v.nullable(v.number()),
  height: v.nullable(v.number()),
  duration_s: v.nullable(v.number()),
  position: v.nullable(Position),
  attitude: v.nullable(Attitude),
});
export type MediaItem = v.InferOutput<typeof MediaItem>;

export const MAX_PAGE_ITEMS = 500;

const isDay = (day: string) => new Date(day).toJSON()?.startsWith(day) === true;
const timeExpected = "a time such as 2026-05-01T12:00:00Z";
const time = v.pipe(
  matching(/^\d{4}-\d\d-\d\d(T\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d))?$/, timeExpected),
  // Date.parse takes 31 February for a day in March.
  v.check((text) => !Number.isNaN(Date.parse(text)) && isDay(text.slice(0, 10)), timeExpected),
);

const rangeEntries = {
  camera: v.string(),
  since: described(time, "Taken at or after."),
  until: described(time, "Taken before."),
};

export const PhotoRange = v.strictObject(optional(rangeEntries));
export type PhotoRange = v.InferOutput<typeof PhotoRange>;

export const MediaRange = v.strictObject(optional({ ...rangeEntries, kind: Kind }));
export type MediaRange = v.InferOutput<typeof MediaRange>;

export const MediaQuery = v.strictObject(optional({
  ...rangeEntries,
  kind: Kind,
  order: v.picklist(["newest", "oldest"]),
  limit: v.pipe(v.string(), v.transform(Number), integer(1, MAX_PAGE_ITEMS)),
  cursor: matching(/^\d{1,15}_-?\d{1,15}$/, "the cursor of an earlier page's next"),
}));
export type MediaQuery = v.InferOutput<typeof MediaQuery>;

export const MediaPage = v.object({
  items: v.array(MediaItem),
  next: described(v.nullable(v.string()), "The URL of the next page."),
});
export type MediaPage = v.InferOutput<typeof MediaPage>;

export const Storage = v.object({
  state: v.picklist(["ready", "full", "read_only", "unavailable"]),
  reason: v.nullable(v.string()),
  dir: v.string(),
  total_bytes: v.number(),
  free_bytes: v.number(),
  reserve_bytes: v.number(),
  available_bytes: described(v.number(), "What is free beyond the reserve."),
});
export type Storage = v.InferOutput<typeof Storage>;
