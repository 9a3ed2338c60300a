import type { Descriptor } from "./descriptor.ts";
import { ENUM_TYPE, STRUCT, VIDIOC } from "./layout.ts";
import { Struct } from "./struct.ts";

// Bounds on a driver that never ends a list.
const MAX_FORMATS = 256;
const MAX_SIZES = 256;
const MAX_INTERVALS = 256;

/** A time in seconds. */
export interface Fraction {
  numerator: number;
  denominator: number;
}

/** Every `step`th number of pixels from `min` to `max`. */
export interface PixelRange {
  min: number;
  max: number;
  step: number;
}

/** The times between frames: a list, empty if they are unknown, or a range, which is continuous without `step`. */
export type FrameIntervals = Fraction[] | { min: Fraction; max: Fraction; step?: Fraction };

/** One frame size or a range of them. The intervals of a range are those of its largest size. */
export interface FrameSize {
  width: number | PixelRange;
  height: number | PixelRange;
  intervals: FrameIntervals;
}

const BIG_ENDIAN = 0x80000000;
const BIG_ENDIAN_SUFFIX = "-BE";

/** The number of a four-character code, which is written as v4l2-ctl writes it: `YUYV`, `Y16 -BE`. */
export function fourccToNumber(fourcc: string): number {
  const code = [0, 1, 2, 3].reduce((sum, i) => sum + fourcc.charCodeAt(i) * 256 ** i, 0);
  return fourcc.endsWith(BIG_ENDIAN_SUFFIX) ? code + BIG_ENDIAN : code;
}

function numberToFourcc(code: number): string {
  const letters = String.fromCharCode(...[0, 8, 16, 24].map((shift) => code >>> shift & 0x7f));
  return letters.replace(/\p{Cc}/gu, "?") + (code & BIG_ENDIAN ? BIG_ENDIAN_SUFFIX : "");
}

/** The four-character codes of a node's formats, in the driver's order. */
export async function listFourccs(fd: Descriptor, bufferType: number): Promise<string[]> {
  const at = STRUCT.v4l2_fmtdesc;
  const ask = (index: number) => new Struct(at.sizeof).set32(at.index, index).set32(at.type, bufferType);
  const answers = await fd.enumerate(VIDIOC.ENUM_FMT, MAX_FORMATS, ask);
  await fd.assertPresent();
  return answers.map((answer) => numberToFourcc(answer.u32(at.pixelformat)));
}

/** The sizes that a node offers in one format, each with its frame intervals. */
export async function listFrameSizes(fd: Descriptor, bufferType: number, fourcc: string): Promise<FrameSize[]> {
  const at = STRUCT.v4l2_frmsizeenum;
  const code = fourccToNumber(fourcc);
  const ask = (index: number) => new Struct(at.sizeof).set32(at.index, index).set32(at.pixel_format, code);
  const answers = await fd.enumerate(VIDIOC.ENUM_FRAMESIZES, MAX_SIZES, ask);
  const sizes: FrameSize[] = [];
  for (const { width, height } of answers.length > 0 ? answers.map(readSize) : await currentSize(fd, bufferType)) {
    const [maxWidth, maxHeight] = [largest(width), largest(height)];
    if (maxWidth === 0 || maxHeight === 0) continue;
    sizes.push({ width, height, intervals: await listIntervals(fd, code, maxWidth, maxHeight) });
  }
  await fd.assertPresent();
  return sizes;
}

function largest(pixels: number | PixelRange): number {
  return typeof pixels === "number" ? pixels : pixels.max;
}

function readSize(answer: Struct): Omit<FrameSize, "intervals"> {
  const at = STRUCT.v4l2_frmsizeenum;
  if (answer.u32(at.type) === ENUM_TYPE.DISCRETE) {
    return { width: answer.u32(at["discrete.width"]), height: answer.u32(at["discrete.height"]) };
  }
  const range = (side: "width" | "height"): PixelRange => ({
    min: Math.max(1, answer.u32(at[`stepwise.min_${side}`])),
    max: answer.u32(at[`stepwise.max_${side}`]),
    step: Math.max(1, answer.u32(at[`stepwise.step_${side}`])),
  });
  return { width: range("width"), height: range("height") };
}

/** Analogue and HDMI inputs without a scaler list no sizes: theirs is that of the signal. */
async function currentSize(fd: Descriptor, bufferType: number): Promise<Omit<FrameSize, "intervals">[]> {
  const at = STRUCT.v4l2_format;
  const format = new Struct(at.sizeof).set32(at.type, bufferType);
  if (!await fd.ioctl(VIDIOC.G_FMT, format)) return [];
  // The multi-planar member of the union has its size in the same place.
  return [{ width: format.u32(at["fmt.pix.width"]), height: format.u32(at["fmt.pix.height"]) }];
}

async function listIntervals(fd: Descriptor, code: number, width: number, height: number): Promise<FrameIntervals> {
  const at = STRUCT.v4l2_frmivalenum;
  const ask = (index: number) =>
    new Struct(at.sizeof).set32(at.index, index).set32(at.pixel_format, code)
      .set32(at.width, width).set32(at.height, height);
  const answers = await fd.enumerate(VIDIOC.ENUM_FRAMEINTERVALS, MAX_INTERVALS, ask);
  const [first] = answers;
  if (!first || first.u32(at.type) === ENUM_TYPE.DISCRETE) {
    return answers.flatMap((answer) => readFraction(answer, at.discrete) ?? []);
  }
  const min = readFraction(first, at["stepwise.min"]);
  const max = readFraction(first, at["stepwise.max"]);
  if (!min || !max) return [];
  if (first.u32(at.type) === ENUM_TYPE.CONTINUOUS) return { min, max };
  const step = readFraction(first, at["stepwise.step"]);
  return step ? { min, max, step } : [min];
}

function readFraction(answer: Struct, offset: number): Fraction | undefined {
  const numerator = answer.u32(offset + STRUCT.v4l2_fract.numerator);
  const denominator = answer.u32(offset + STRUCT.v4l2_fract.denominator);
  return numerator > 0 && denominator > 0 ? { numerator, denominator } : undefined;
}
