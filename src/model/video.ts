// The schemas of the video that browsers watch.
import * as v from "valibot";
import { decimal, integer, optional } from "./fields.ts";
import { MAX_SIDE, MIN_SIDE } from "./stream.ts";

/** A number in a URL's query. */
function typed(schema: v.GenericSchema<number>, text: string): v.GenericSchema<string, number> {
  return v.pipe(v.string(), v.description(text), v.transform((text) => Number(text || NaN)), schema);
}

const width = typed(integer(MIN_SIDE, MAX_SIDE), "In pixels. The shape is kept, and nothing is enlarged.");

// Other keys are let through, since pages add one to get past their caches.
export const MjpegQuery = v.object(optional({
  width,
  fps: typed(decimal(1, 240), "The most pictures in a second."),
  quality: typed(integer(1, 100), "From 1 to 100."),
}));
export type MjpegQuery = v.InferOutput<typeof MjpegQuery>;

export const SnapshotQuery = v.object(optional({ width }));
export type SnapshotQuery = v.InferOutput<typeof SnapshotQuery>;
