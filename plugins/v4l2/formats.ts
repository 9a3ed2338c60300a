import type { v4l2 } from "drone-camera-manager/native";
import type { Format, Mode, Range, Size } from "drone-camera-manager/plugin";

const MAX_STEPPED_RATES = 256;

/** A V4L2 format, by its code and its name after `V4L2_PIX_FMT_`, with what GStreamer calls it. */
export interface PixelFormat {
  fourcc: string;
  kernelName: string;
  as: Omit<Format, "sizes">;
}

/** A format, with the node that delivers it. */
export interface Offer {
  node: v4l2.VideoNode;
  format: Format;
}

function raw(fourcc: string, kernelName: string, pixelFormat: string): PixelFormat {
  return { fourcc, kernelName, as: { encoding: "raw", pixel_format: pixelFormat } };
}

/** What `v4l2src` delivers in a form that needs no further element to be encoded: not Bayer, depth or tiled formats. */
export const PIXEL_FORMATS: PixelFormat[] = [
  { fourcc: "H264", kernelName: "H264", as: { encoding: "h264" } },
  { fourcc: "HEVC", kernelName: "HEVC", as: { encoding: "h265" } },
  { fourcc: "MJPG", kernelName: "MJPEG", as: { encoding: "jpeg" } },
  { fourcc: "JPEG", kernelName: "JPEG", as: { encoding: "jpeg" } },
  raw("YUYV", "YUYV", "YUY2"),
  raw("UYVY", "UYVY", "UYVY"),
  raw("YVYU", "YVYU", "YVYU"),
  raw("YU12", "YUV420", "I420"),
  raw("YM12", "YUV420M", "I420"),
  raw("YV12", "YVU420", "YV12"),
  raw("422P", "YUV422P", "Y42B"),
  raw("411P", "YUV411P", "Y41B"),
  raw("YUV9", "YUV410", "YUV9"),
  raw("YVU9", "YVU410", "YVU9"),
  raw("NV12", "NV12", "NV12"),
  raw("NM12", "NV12M", "NV12"),
  raw("NV21", "NV21", "NV21"),
  raw("NM21", "NV21M", "NV21"),
  raw("NV16", "NV16", "NV16"),
  raw("NM16", "NV16M", "NV16"),
  raw("NV61", "NV61", "NV61"),
  raw("NM61", "NV61M", "NV61"),
  raw("NV24", "NV24", "NV24"),
  raw("RGB3", "RGB24", "RGB"),
  raw("BGR3", "BGR24", "BGR"),
  raw("RGB4", "RGB32", "xRGB"),
  raw("BX24", "XRGB32", "xRGB"),
  raw("BGR4", "BGR32", "BGRx"),
  raw("XR24", "XBGR32", "BGRx"),
  raw("XB24", "RGBX32", "RGBx"),
  raw("RX24", "BGRX32", "xBGR"),
  raw("AR24", "ABGR32", "BGRA"),
  raw("RA24", "BGRA32", "ABGR"),
  raw("AB24", "RGBA32", "RGBA"),
  raw("BA24", "ARGB32", "ARGB"),
  raw("RGBP", "RGB565", "RGB16"),
  raw("RGBO", "RGB555", "RGB15"),
  raw("XR15", "XRGB555", "RGB15"),
  raw("GREY", "GREY", "GRAY8"),
  raw("Y16 ", "Y16", "GRAY16_LE"),
  raw("Y16 -BE", "Y16_BE", "GRAY16_BE"),
];

/** Those of a node's formats that can be streamed, in the node's order, each GStreamer format once. */
export function usableFormats(fourccs: string[]): PixelFormat[] {
  const known = fourccs.flatMap((fourcc) => PIXEL_FORMATS.find((format) => format.fourcc === fourcc) ?? []);
  return known.filter((format, index) => known.findIndex((other) => sameFormat(other.as, format.as)) === index);
}

/** Whether two things have the same encoding and pixel format. */
export function sameFormat(a: Omit<Format, "sizes">, b: Pick<Mode, "encoding" | "pixel_format">): boolean {
  return a.encoding === b.encoding && a.pixel_format === b.pixel_format;
}

/** Asks a node for the formats of its current input. */
export async function readFormats(node: Pick<v4l2.VideoNode, "fourccs" | "frameSizes">): Promise<Format[]> {
  const formats: Format[] = [];
  for (const { fourcc, as } of usableFormats(await node.fourccs())) {
    const sizes = (await node.frameSizes(fourcc)).map(toSize);
    if (sizes.length > 0) formats.push({ ...as, sizes });
  }
  return formats;
}

function toSize({ width, height, intervals }: v4l2.FrameSize): Size {
  const side = (pixels: number | v4l2.PixelRange) =>
    typeof pixels === "number" || pixels.min < pixels.max ? pixels : pixels.max;
  return { width: side(width), height: side(height), fps: toRates(intervals) };
}

function toRates(intervals: v4l2.FrameIntervals): number[] | Range {
  const rate = ({ numerator, denominator }: v4l2.Fraction) => denominator / numerator;
  if (Array.isArray(intervals)) return intervals.map(rate);
  const { min, max, step } = intervals;
  if (!step) return { min: rate(max), max: rate(min) };
  // Even steps of time are uneven steps of rate, so they cannot be given as a range.
  const rates = Array.from({ length: MAX_STEPPED_RATES }, (_, steps) =>
    rate({
      numerator: min.numerator * step.denominator + steps * step.numerator * min.denominator,
      denominator: min.denominator * step.denominator,
    }));
  return rates.filter((fps) => fps >= rate(max));
}
