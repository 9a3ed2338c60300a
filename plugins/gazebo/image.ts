// From Gazebo's Image message to a raw frame.
import type { Mode } from "drone-camera-manager/plugin";
import { Fields } from "./protobuf.ts";

/** The names that Gazebo's releases give to the type of an image message. */
export const IMAGE_TYPE = /^(gz|ignition)[._]msgs\.Image$/;

const MAX_SIDE = 8192;
const FIELD = { width: 2, height: 3, step: 4, data: 5, format: 6 };
const DEPTH = "R_FLOAT32";
/** By Gazebo's number for each: its name there, its bytes per pixel, and what it becomes. */
const FORMATS = new Map<number, [string, number, string]>([
  [1, ["L_INT8", 1, "GRAY8"]],
  [2, ["L_INT16", 2, "GRAY16_LE"]],
  [3, ["RGB_INT8", 3, "RGB"]],
  [4, ["RGBA_INT8", 4, "RGBx"]],
  [5, ["BGRA_INT8", 4, "BGRx"]],
  [8, ["BGR_INT8", 3, "BGR"]],
  [13, [DEPTH, 4, "GRAY8"]],
]);

/** One image, ready to be a raw frame. */
export interface Image {
  mode: Mode;
  /** With rows padded as GStreamer wants them. */
  pixels: Uint8Array;
}

/** Decodes an image message. Depth is shown from white at no distance to black at `maxDepthM`. */
export function readImage(message: Uint8Array, type: string, maxDepthM: number): Image {
  if (!IMAGE_TYPE.test(type)) throw new Error(`the topic carries ${type}, not images`);
  const fields = new Fields(message);
  const [width, height, data] = [fields.number(FIELD.width), fields.number(FIELD.height), fields.bytes(FIELD.data)];
  const format = FORMATS.get(fields.number(FIELD.format));
  if (!format) {
    const known = [...FORMATS.values()].map(([name]) => name).join(", ");
    throw new Error(`pixel format ${fields.number(FIELD.format)} is not supported; use one of ${known}`);
  }
  if (Math.min(width, height) < 1 || Math.max(width, height) > MAX_SIDE) {
    throw new Error(`an image must have 1 to ${MAX_SIDE} pixels on a side; got ${width}x${height}`);
  }
  const [name, pixelBytes, pixel_format] = format;
  const rowBytes = width * pixelBytes;
  const step = fields.number(FIELD.step) || rowBytes;
  if (step < rowBytes || data.length < step * (height - 1) + rowBytes) {
    throw new Error(`${data.length} bytes in rows of ${step} are too few for a ${width}x${height} ${name} image`);
  }

  const mode: Mode = { encoding: "raw", pixel_format, width, height };
  const stride = 4 * Math.ceil((name === DEPTH ? width : rowBytes) / 4);
  if (name !== DEPTH && step === stride && data.length === stride * height) return { mode, pixels: data };
  const pixels = new Uint8Array(stride * height);
  for (let y = 0; y < height; y++) {
    const row = data.subarray(y * step, y * step + rowBytes);
    if (name === DEPTH) shadeDepths(row, pixels.subarray(y * stride), maxDepthM);
    else pixels.set(row, y * stride);
  }
  return { mode, pixels };
}

function shadeDepths(row: Uint8Array, shades: Uint8Array, maxDepthM: number): void {
  const depths = new DataView(row.buffer, row.byteOffset, row.length);
  for (let x = 0; x < row.length / 4; x++) {
    const depthM = depths.getFloat32(4 * x, true);
    shades[x] = depthM > 0 && depthM < maxDepthM ? Math.round(255 * (1 - depthM / maxDepthM)) : 0;
  }
}
