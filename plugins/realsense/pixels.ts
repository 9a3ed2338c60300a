import type { v4l2 } from "drone-camera-manager/native";

const DEPTH_VALUES = 2 ** 16;
/** Red, yellow, green, cyan and blue, at even distances. */
const STOPS = [[255, 0, 0], [255, 255, 0], [0, 255, 0], [0, 255, 255], [0, 0, 255]] as const;

type Rows = Pick<v4l2.CapturedFrame, "data" | "strideBytes">;

/** The part of a frame that is used, from its top left corner. */
export interface Area {
  width: number;
  height: number;
}

/** The RGBx pixel for every depth. Beyond the range the colours of its ends go on; 0, which means no data, is black. */
export function depthPalette(near: number, far: number): Uint32Array {
  const bytes = new Uint8Array(4 * DEPTH_VALUES);
  const last = STOPS.length - 1;
  for (let depth = 1; depth < DEPTH_VALUES; depth++) {
    const position = last * Math.max(0, Math.min(1, (depth - near) / (far - near || 1)));
    const stop = Math.min(last - 1, Math.floor(position));
    for (let channel = 0; channel < 3; channel++) {
      const from = STOPS[stop]![channel]!;
      bytes[4 * depth + channel] = Math.round(from + (STOPS[stop + 1]![channel]! - from) * (position - stop));
    }
  }
  return new Uint32Array(bytes.buffer);
}

/** Gives a function that turns Z16 into RGBx. Each result overwrites the last. */
export function depthPainter({ width, height }: Area): (frame: Rows, palette: Uint32Array) => Uint8Array {
  const pixels = new Uint32Array(width * height);
  return ({ data, strideBytes }, palette) => {
    const depths = new Uint16Array(data.buffer, data.byteOffset, data.length >> 1);
    for (let y = 0; y < height; y++) {
      const from = y * strideBytes >> 1;
      const to = y * width;
      for (let x = 0; x < width; x++) pixels[to + x] = palette[depths[from + x]!]!;
    }
    return new Uint8Array(pixels.buffer);
  };
}

/** Gives a function that takes view `index` of `count` interleaved ones as GRAY8. Each result overwrites the last. */
export function viewPicker({ width, height }: Area, index: number, count: number): (frame: Rows) => Uint8Array {
  const rowBytes = padded(width);
  const pixels = new Uint8Array(rowBytes * height);
  return ({ data, strideBytes }) => {
    for (let y = 0; y < height; y++) {
      const from = y * strideBytes + index;
      const to = y * rowBytes;
      for (let x = 0; x < width; x++) pixels[to + x] = data[from + x * count]!;
    }
    return pixels;
  };
}

/** Z16 as GRAY16_LE, with every value unchanged. */
export function depthRows({ data, strideBytes }: Rows, { width, height }: Area): Uint8Array {
  const rowBytes = padded(2 * width);
  const rows = new Uint8Array(rowBytes * height);
  for (let y = 0; y < height; y++) rows.set(data.subarray(y * strideBytes, y * strideBytes + 2 * width), y * rowBytes);
  return rows;
}

function padded(rowBytes: number): number {
  return Math.ceil(rowBytes / 4) * 4;
}
