// The schemas of what concerns the whole server.
import * as v from "valibot";
import type { Camera, Parameters } from "./camera.ts";
import type { Recording, Series, Still } from "./capture.ts";
import { described } from "./fields.ts";
import type { Mavlink } from "./mavlink.ts";
import type { MediaItem, Storage } from "./media.ts";
import type { Picture } from "./picture.ts";
import type { Output, Stream } from "./stream.ts";

/** An error, as in RFC 9457. */
export const Problem = v.object({ type: v.string(), title: v.string(), status: v.number(), detail: v.string() });
export type Problem = v.InferOutput<typeof Problem>;

export const Health = v.object({
  status: described(v.picklist(["ok", "degraded"]), "`degraded` while a camera is not ready."),
  version: v.string(),
  uptime_s: v.number(),
  cameras: v.object({ total: v.number(), ready: v.number() }),
});
export type Health = v.InferOutput<typeof Health>;

/** What has changed about one camera. */
export type CameraChange =
  | ({ type: "camera" } & Pick<Camera, "state" | "reason">)
  | { type: "camera_removed" }
  | { type: "parameters"; parameters: Parameters }
  | { type: "stream"; stream: Stream }
  | { type: "picture"; picture: Picture }
  | { type: "outputs"; outputs: Output[] }
  | { type: "media" | "media_removed"; media: MediaItem }
  | { type: "photo_failed"; reason: string }
  | { type: "series"; series: Series }
  | { type: "recording"; recording: Recording }
  | { type: "still"; still: Still };

/** What `GET /events` sends. */
export type ServerEvent = CameraChange & { camera: string };

export const EventQuery = v.object({
  status: v.optional(described(v.picklist(["true", "false"]), "Adds a `status` event every second.")),
});

/** What changes all the time, and so is sent by the clock. */
export interface StatusEvent {
  type: "status";
  /** Of every camera, by its id. */
  streams: Record<string, Stream>;
  /** Null until the disk has answered. */
  storage: Storage | null;
  mavlink: Mavlink;
}
