// The schemas of streams and their outputs.
import * as v from "valibot";
import { decimal, described, integer, matching, nullish, optional } from "./fields.ts";
import { Overlay } from "./overlay.ts";

export const CODECS = ["h264", "h265", "mjpeg"] as const;
export type Codec = typeof CODECS[number];

export const MIN_SIDE = 32;
export const MAX_SIDE = 8192;

const sideExpected = `an even number from ${MIN_SIDE} to ${MAX_SIDE}`;
const side = v.pipe(
  v.number(sideExpected),
  v.minValue(MIN_SIDE, sideExpected),
  v.maxValue(MAX_SIDE, sideExpected),
  v.multipleOf(2, sideExpected),
);

/** The keys of a profile, in the file and over REST alike. */
export const profileEntries = {
  codec: v.picklist(CODECS),
  width: side,
  height: side,
  fps: decimal(1, 240),
  bitrate_kbps: integer(32, 100_000),
  keyframe_interval_s: decimal(0.1, 60),
  quality: described(integer(1, 100), "For MJPEG, which has no bitrate."),
  encoder: matching(/^[a-zA-Z0-9][\w-]{0,63}$/, 'the name of a GStreamer element, such as "x264enc"'),
  overlay: Overlay,
};

/** The keys of a live stream. */
export const streamEntries = {
  ...profileEntries,
  adaptive: described(v.boolean(), "Lower the bitrate, and then the frame rate, while a link cannot carry them."),
};

export const ProfileSettings = v.strictObject(optional(streamEntries));
/** What a user asks of a profile. What is left out follows from the camera. */
export type ProfileSettings = v.InferOutput<typeof ProfileSettings>;

export const StreamChange = v.strictObject(nullish(streamEntries));
export type StreamChange = v.InferOutput<typeof StreamChange>;

const known = v.nullable(v.number());

/** One step between a camera and an encoder's output. */
export const Stage = v.object({
  kind: v.picklist(["decode", "download", "picture", "plugin", "scale", "overlay", "encode"]),
  element: described(v.string(), "What does the work, or the name of a plugin's stage."),
  memory: described(v.nullable(v.string()), "The device memory in which it gives its frames, such as DMABuf or NVMM."),
  left_out: described(v.nullable(v.string()), "Why an overlay or a plugin's stage is left out, if it is."),
});
/** One step between a camera and an encoder's output. */
export type Stage = v.InferOutput<typeof Stage>;

export const Stream = v.object({
  codec: v.picklist(CODECS),
  width: known,
  height: known,
  fps: known,
  bitrate_kbps: described(known, "The target. Null where the server does not set it."),
  keyframe_interval_s: known,
  quality: known,
  encoder: described(v.nullable(v.string()), "The element that encodes now. Null while nobody watches."),
  passthrough: described(v.boolean(), "The camera's own video is sent untouched."),
  passthrough_ended_by: described(
    v.nullable(v.string()),
    "What keeps the camera's own video from being sent untouched, where only work on the picture does.",
  ),
  stages: described(v.array(Stage), "What the frames pass through, in order, while someone takes the stream."),
  viewers: described(v.number(), "By RTSP, WebRTC and MJPEG, at any size. Outputs are not counted."),
  lowered: described(
    v.nullable(v.object({ fps: v.number(), bitrate_kbps: known })),
    "What an adaptive stream is lowered to for now. Null at full quality.",
  ),
  measured: described(
    v.object({ fps: v.number(), bitrate_kbps: v.number() }),
    "Of this profile; while nobody takes that, of what a browser gets instead.",
  ),
  problem: described(v.nullable(v.string()), "Why the profile cannot be encoded at present."),
  settings: described(ProfileSettings, "What the file and earlier changes ask for."),
});
export type Stream = v.InferOutput<typeof Stream>;

export const NewOutput = v.strictObject({
  url: described(v.pipe(v.string(), v.maxLength(1024, "at most 1024 characters")), "Such as udp://192.168.1.20:5600."),
});

export const Output = v.object({
  id: v.string(),
  url: described(v.string(), "With its secrets hidden."),
  origin: v.picklist(["file", "api"]),
  state: v.picklist(["sending", "waiting", "error"]),
  reason: v.nullable(v.string()),
  play_url: described(v.nullable(v.string()), "For a kind that viewers fetch, such as HLS."),
});
export type Output = v.InferOutput<typeof Output>;
