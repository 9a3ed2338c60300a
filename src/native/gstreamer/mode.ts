import type { Structure } from "./value.ts";

/** How frames are coded. */
export type Encoding = "raw" | "jpeg" | "h264" | "h265";

/** One way in which a camera can deliver video. */
export interface Mode {
  /** How its frames are coded. */
  encoding: Encoding;
  /** For `raw`: GStreamer's name of the pixel format, such as `YUY2`, `I420` or `RGB`. */
  pixel_format?: string;
  /** The width in pixels. */
  width: number;
  /** The height in pixels. */
  height: number;
  /** Undefined where the camera does not tell its rates. */
  fps?: number;
  /** Only ever reported, for raw video whose frames hold two fields. */
  interlaced?: boolean;
  /** Only ever reported, for JPEG that is coded in a way which RTP cannot carry. */
  beyond_rtp?: boolean;
}

/** GStreamer's media type for each encoding. */
export const MEDIA_TYPES: Record<Encoding, string> = {
  raw: "video/x-raw",
  jpeg: "image/jpeg",
  h264: "video/x-h264",
  h265: "video/x-h265",
};

/** The encoding that a media type stands for. */
export function encodingOf(mediaType: string): Encoding | undefined {
  return (Object.keys(MEDIA_TYPES) as Encoding[]).find((encoding) => MEDIA_TYPES[encoding] === mediaType);
}

/** The caps text for a mode. */
export function modeCaps(mode: Mode): string {
  if (mode.pixel_format !== undefined && !/^\w+$/.test(mode.pixel_format)) {
    throw new TypeError(`${JSON.stringify(mode.pixel_format)} is not the name of a pixel format`);
  }
  return [
    MEDIA_TYPES[mode.encoding],
    mode.encoding === "raw" && mode.pixel_format && `format=${mode.pixel_format}`,
    `width=${Number(mode.width)}`,
    `height=${Number(mode.height)}`,
    mode.fps && `framerate=${fraction(mode.fps)}`,
  ].filter(Boolean).join(",");
}

/** The mode that fixed caps describe. A size that they do not tell is 0. */
export function modeOf({ name, fields }: Structure): Mode | undefined {
  const encoding = encodingOf(name);
  if (!encoding) return undefined;
  return {
    encoding,
    pixel_format: encoding === "raw" ? String(fields.format) : undefined,
    width: Number(fields.width ?? 0),
    height: Number(fields.height ?? 0),
    fps: parseFraction(String(fields.framerate)) || undefined,
    interlaced: encoding === "raw" && /^(interleaved|mixed)$/.test(String(fields["interlace-mode"])) || undefined,
    ...fields["beyond-rtp"] === true && { beyond_rtp: true },
  };
}

/** The value of text such as `30000/1001`. */
export function parseFraction(text: string): number {
  const [numerator, denominator = 1] = text.split("/").map(Number);
  return numerator! / denominator;
}

/** Recovers the fraction that a rate came from, by continued fractions: drivers accept only their exact rates. */
export function fraction(value: number): string {
  let [numerator, lastNumerator, denominator, lastDenominator] = [1, 0, 0, 1];
  for (let rest = value, step = 0; step < 32; step++, rest = 1 / (rest % 1)) {
    const whole = Math.floor(rest);
    if (whole * numerator + lastNumerator >= 2 ** 31) break;
    [numerator, lastNumerator] = [whole * numerator + lastNumerator, numerator];
    [denominator, lastDenominator] = [whole * denominator + lastDenominator, denominator];
    if (Math.abs(numerator / denominator - value) < 1e-13 * value) break;
  }
  return `${numerator}/${denominator}`;
}
