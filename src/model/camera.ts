// The schemas of cameras and their parameters.
import * as v from "valibot";
import { described, optional } from "./fields.ts";

/** Ids appear in URLs and file names. */
export const CAMERA_ID = /^[a-zA-Z0-9][\w-]{0,63}$/;

export const ENCODINGS = ["raw", "jpeg", "h264", "h265"] as const;

const Range = v.object({ min: v.number(), max: v.number(), step: v.optional(v.number()) });
const coding = { encoding: v.picklist(ENCODINGS), pixel_format: v.optional(v.string()) };
const side = v.union([v.number(), Range]);

export const Format = v.object({
  ...coding,
  sizes: v.array(v.object({ width: side, height: side, fps: v.union([v.array(v.number()), Range]) })),
});

export const Mode = v.object({
  ...coding,
  width: v.number(),
  height: v.number(),
  ...optional({ fps: v.number(), interlaced: v.boolean() }),
});

const text = v.string();

export const DeviceInfo = v.object({
  name: text,
  ...optional({ vendor: text, model: text, serial: text, firmware: text, driver: text, node: text, bus: text }),
  inputs: v.optional(v.array(text)),
  ...optional({ focal_length_mm: v.number(), sensor_width_mm: v.number(), sensor_height_mm: v.number() }),
});

export const CameraState = described(
  v.picklist(["starting", "ready", "idle", "offline", "error"]),
  "`ready` only while frames arrive.",
);
export type CameraState = v.InferOutput<typeof CameraState>;

export const Camera = v.object({
  id: text,
  name: text,
  state: CameraState,
  reason: described(v.nullable(text), "Why it is not ready."),
  device: described(v.nullable(DeviceInfo), "As last seen."),
  formats: v.array(Format),
  mode: described(v.nullable(Mode), "What the device delivers now."),
  capabilities: v.array(text),
  aliases: described(v.array(text), "Further RTSP paths."),
  streams: described(v.array(text), "Paths below `rtsp_url` that have pipelines of their own."),
  restarts: described(v.number(), "How often its video has come back after a failure."),
  rtsp_url: text,
});
export type Camera = v.InferOutput<typeof Camera>;

export const ParameterValue = v.union([v.boolean(), v.number(), v.string()], "a number, text, true or false");
export type ParameterValue = v.InferOutput<typeof ParameterValue>;

const bound = v.union([v.number(), v.string()]);

export const Parameter = v.object({
  type: v.picklist(["boolean", "integer", "integer64", "number", "menu", "string", "button"]),
  ...optional({
    label: text,
    value: ParameterValue,
    default: ParameterValue,
    min: bound,
    max: bound,
    step: bound,
    options: v.array(v.object({ value: v.number(), label: text })),
    inactive: v.boolean(),
    read_only: v.boolean(),
    momentary: v.boolean(),
  }),
});
export type Parameter = v.InferOutput<typeof Parameter>;

export const Parameters = v.record(text, Parameter);
export type Parameters = v.InferOutput<typeof Parameters>;

export const ParameterChange = v.record(text, ParameterValue);
export type ParameterChange = v.InferOutput<typeof ParameterChange>;
