import type { v4l2 } from "drone-camera-manager/native";
import type { Encoding, Mode, PhotoCapture, PluginHost, Range, Shot, Size } from "drone-camera-manager/plugin";
import type { Offer } from "../formats.ts";
import type { StillSize } from "../options.ts";

/** A sensor's first frames in a new format are dark or tinted, so the photo is the last of this much video. */
const SETTLE = { s: 0.5, minFrames: 3 };
/** A faster rate would only shorten the longest exposure. */
const MAX_FPS = 30;
const ASSUMED_FPS = 10;

/** The best first. A PNG is asked for to be free of JPEG's losses. */
const ENCODINGS: Record<Shot["format"], Encoding[]> = {
  jpeg: ["jpeg", "raw", "h264", "h265"],
  png: ["raw", "jpeg", "h264", "h265"],
};

type Native = Pick<PluginHost["native"], "ElementFactory" | "modeCaps" | "quote">;

/** What taking photos in another format needs of a camera. */
export interface StillCamera {
  path: string;
  offers: Offer[];
  videoMode(): Mode | undefined;
  explain(node: v4l2.VideoNode, error: Error): Promise<string | undefined>;
}

/** Takes photos of one size, stopping the video if that has another. Throws at once if the camera lacks the size. */
export function sizedCapture(native: Native, camera: StillCamera, wanted: StillSize): PhotoCapture {
  const sizes = camera.offers.flatMap(({ format }) => format.sizes);
  const { width, height } = wanted === "max" ? largest(sizes) : wanted;
  const choices = camera.offers.flatMap(({ node, format: { encoding, pixel_format, sizes } }) =>
    sizes.filter((size) => allows(size.width, width) && allows(size.height, height))
      .map((size) => ({ node, mode: { encoding, pixel_format, width, height, fps: rateOf(size) } }))
  );
  if (choices.length === 0) {
    const offered = [...new Set(sizes.map((size) => `${showSide(size.width)}x${showSide(size.height)}`))].join(", ");
    throw new Error(`${camera.path} has no still_size of ${width}x${height}; use "max" or one of ${offered}`);
  }

  return async (shot) => {
    const rank = ({ encoding, pixel_format }: Mode) =>
      2 * ENCODINGS[shot.format].indexOf(encoding) + Number(pixel_format?.startsWith("GRAY") ?? false);
    const { node, mode } = choices.reduce((best, other) => rank(other.mode) < rank(best.mode) ? other : best);
    const video = camera.videoMode();
    if (video?.width === width && video.height === height && (!isVideoCodec(video) || isVideoCodec(mode))) {
      return await shot.frame();
    }
    await shot.releaseDevice();
    try {
      return await shot.grab(describeGrab(native, node.path, mode));
    } catch (cause) {
      const better = await camera.explain(node, cause as Error);
      throw better ? new Error(better, { cause }) : cause;
    }
  };
}

function describeGrab({ ElementFactory, modeCaps, quote }: Native, path: string, mode: Mode): string {
  const frames = Math.max(SETTLE.minFrames, Math.ceil(SETTLE.s * (mode.fps ?? ASSUMED_FPS)));
  const source = `v4l2src device=${quote(path)} num-buffers=${frames} ! ${modeCaps(mode)}`;
  if (!isVideoCodec(mode)) return source;
  const onlyOpenH264 = mode.encoding === "h264" && !ElementFactory.exists("avdec_h264") &&
    ElementFactory.exists("openh264dec");
  return `${source} ! ${mode.encoding}parse ! ${onlyOpenH264 ? "openh264dec" : `avdec_${mode.encoding}`}`;
}

function isVideoCodec({ encoding }: Mode): boolean {
  return encoding === "h264" || encoding === "h265";
}

function largest(sizes: Size[]): { width: number; height: number } {
  const top = (side: number | Range) =>
    typeof side === "number" ? side : side.max - (side.max - side.min) % (side.step ?? 1);
  return sizes.map((size) => ({ width: top(size.width), height: top(size.height) }))
    .reduce((a, b) => b.width * b.height > a.width * a.height ? b : a, { width: 0, height: 0 });
}

function allows(side: number | Range, pixels: number): boolean {
  if (typeof side === "number") return side === pixels;
  return pixels >= side.min && pixels <= side.max && (pixels - side.min) % (side.step ?? 1) === 0;
}

function showSide(side: number | Range): string {
  return typeof side === "number" ? `${side}` : `(${side.min} to ${side.max} in steps of ${side.step ?? 1})`;
}

function rateOf({ fps }: Size): number | undefined {
  if (!Array.isArray(fps)) return Math.max(fps.min, Math.min(fps.max, MAX_FPS));
  const rates = fps.toSorted((a, b) => a - b);
  return rates.findLast((rate) => Math.round(rate) <= MAX_FPS) ?? rates[0];
}
