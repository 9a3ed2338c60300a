// The schemas of how a camera's picture is cut and turned.
import * as v from "valibot";
import { decimal, described, integer, nullish, optional } from "./fields.ts";
import { MAX_ZOOM } from "./limits.ts";
import { MIN_SIDE } from "./stream.ts";

const MAX_COORDINATE = 65_535;

const Crop = v.strictObject({
  x: integer(0, MAX_COORDINATE),
  y: integer(0, MAX_COORDINATE),
  width: integer(MIN_SIDE, MAX_COORDINATE),
  height: integer(MIN_SIDE, MAX_COORDINATE),
});
/** A part of the source's frame, in its pixels from the top left corner. */
export type Crop = v.InferOutput<typeof Crop>;

/** The keys of the picture, in the file and over REST alike. They apply in this order. */
export const pictureEntries = {
  crop: described(Crop, "In the source's pixels, before turning."),
  zoom: described(decimal(1, MAX_ZOOM), "Digital, into the middle. The picture keeps its size."),
  rotate: described(v.picklist([0, 90, 180, 270], "0, 90, 180 or 270"), "Clockwise, in degrees."),
  flip: described(v.picklist(["none", "horizontal", "vertical"]), "Mirrors the picture after it has been rotated."),
};

/** What a user asks of the picture. */
export const PictureSettings = v.strictObject(optional(pictureEntries));
/** What a user asks of the picture. */
export type PictureSettings = v.InferOutput<typeof PictureSettings>;

/** A change of the picture. Null returns a key to the file's value, else to its default. */
export const PictureChange = v.strictObject(nullish(pictureEntries));
/** A change of the picture. Null returns a key to the file's value, else to its default. */
export type PictureChange = v.InferOutput<typeof PictureChange>;

/** How the picture is cut and turned, for stream, recording and photos alike. */
export const Picture = v.object({ ...pictureEntries, crop: v.nullable(pictureEntries.crop) });
/** How the picture is cut and turned, for stream, recording and photos alike. */
export type Picture = v.InferOutput<typeof Picture>;
