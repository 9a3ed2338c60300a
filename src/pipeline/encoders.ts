// How encoders are set up for little delay. What is known of hardware is in boards/, and of software here.
import type { Codec } from "../model/stream.ts";
import { describeElement, gstreamerVersion, MEDIA_TYPES, ownName } from "../native/mod.ts";
import { type EncoderFamily, type EncoderSettings, inBits, inKilobits, RATE_BUFFER_MS } from "./boards/board.ts";
import { BOARDS } from "./boards/mod.ts";
import type { Properties } from "./step.ts";

/** Players and hardware decoders seldom take more than 4:2:0. */
export const YUV_420 = "video/x-raw,format={I420,NV12}";
const BASELINE = ",profile=constrained-baseline";

/**
 * Follows a `videoconvert`. jpegenc converts nothing: it would write video's narrower range as if it were JPEG's. The
 * way leads through RGB, because videoconvert changes the range only along with the matrix.
 */
export const JPEG_INPUT = "video/x-raw,format=BGRx ! videoconvert ! video/x-raw,format=I420,colorimetry=1:4:5:1";

/** The best first. */
const HARDWARE = BOARDS.flatMap((board) => board.encoders ?? []);

const fastest = ({ keyframeInterval }: EncoderSettings) => ({
  tune: "zerolatency",
  "speed-preset": "ultrafast",
  "key-int-max": keyframeInterval,
});

const OTHERS: EncoderFamily[] = [
  {
    names: /^x264enc$/,
    tuning: (settings) => ({ ...fastest(settings), "vbv-buf-capacity": RATE_BUFFER_MS }),
    bitrate: inKilobits,
    input: YUV_420,
    output: () => BASELINE,
    repeatsHeaders: true,
  },
  {
    names: /^openh264enc$/,
    tuning: ({ keyframeInterval }) => ({ "rate-control": "bitrate", complexity: "low", "gop-size": keyframeInterval }),
    bitrate: inBits,
  },
  {
    names: /^x265enc$/,
    // Viewers join at any keyframe, so none may refer to frames before it.
    tuning: (settings) => ({ ...fastest(settings), "option-string": "open-gop=0:log-level=error" }),
    bitrate: inKilobits,
    input: YUV_420,
  },
  { names: /^jpegenc$/, input: JPEG_INPUT },
  { names: /^avenc_/, tuning: ({ keyframeInterval }) => ({ "gop-size": keyframeInterval }), bitrate: inBits },
];

const UNKNOWN: EncoderFamily = {
  names: /./,
  tuning: ({ keyframeInterval }) => ({ "key-int-max": keyframeInterval, "gop-size": keyframeInterval }),
  bitrate: inKilobits,
};

/** The best first. */
export const SOFTWARE_ENCODERS: Record<Codec, string[]> = {
  h264: ["x264enc", "openh264enc"],
  h265: ["x265enc"],
  mjpeg: ["jpegenc"],
};

/** What is known of an encoder, in this GStreamer or in that of `version`. */
export function familyOf(name: string, version?: string): EncoderFamily {
  const isOlderThan = (other: string) =>
    (version ?? gstreamerVersion()).localeCompare(other, "en", { numeric: true }) < 0;
  const holds = ({ names, before }: EncoderFamily) => names.test(name) && (!before || isOlderThan(before));
  return [...HARDWARE, ...OTHERS].find(holds) ?? UNKNOWN;
}

/** An encoder's place among the hardware ones, lowest first, or undefined for software. */
export function hardwareRank(name: string, classes: string[]): number | undefined {
  const index = HARDWARE.findIndex(({ names }) => names.test(name));
  return index >= 0 ? index : classes.includes("Hardware") ? HARDWARE.length : undefined;
}

/** GStreamer's name for a codec's video. */
export function mediaTypeOf(codec: Codec): string {
  return MEDIA_TYPES[codec === "mjpeg" ? "jpeg" : codec];
}

/** Makes H.264 or H.265 into what every branch expects: whole frames, with headers before each keyframe. */
export function describeParser(codec: "h264" | "h265"): string {
  const { input, output } = parserEnds(codec);
  return `${codec}parse name=${input} config-interval=-1 ! ` +
    `capsfilter name=${output} caps=${MEDIA_TYPES[codec]},stream-format=byte-stream,alignment=au`;
}

/** The names of the first and the last element of {@link describeParser}. */
export function parserEnds(codec: "h264" | "h265"): { input: string; output: string } {
  return { input: ownName(`${codec}_in`), output: ownName(`${codec}_out`) };
}

/**
 * From raw video to the codec, through an element named `encoder`.
 *
 * @param has Tells which properties that element has.
 * @param memory The device memory that holds the frames, if one does.
 * @param further More properties for that element.
 */
export function describeEncoder(
  name: string,
  settings: EncoderSettings,
  has: (property: string) => boolean = () => true,
  memory: string | undefined = undefined,
  further: Properties = {},
): string {
  const { codec, bitrateKbps, quality } = settings;
  const family = familyOf(name);
  const wanted = codec === "mjpeg"
    ? family.quality?.(quality!) ?? { quality: quality! }
    : { ...family.bitrate?.(bitrateKbps), ...family.tuning?.(settings), ...settings.baseline && family.baseline };
  const properties = Object.fromEntries(Object.entries(wanted).filter(([property]) => has(property)));
  const framing = family.repeatsHeaders ? ",stream-format=byte-stream,alignment=au" : "";
  const output = family.output?.(settings) ?? "";
  const asksBaseline = settings.baseline && !family.baseline && output !== BASELINE;
  return [
    memory ? family.deviceInput : family.input ?? (settings.baseline && YUV_420),
    describeElement(name, { name: "encoder", ...properties, ...further }),
    mediaTypeOf(codec) + framing + output + (asksBaseline ? BASELINE : ""),
    codec !== "mjpeg" && !family.repeatsHeaders && describeParser(codec),
  ].filter(Boolean).join(" ! ");
}

/** The properties that give a running encoder a new bitrate, or undefined if it must be made anew for that. */
export function liveBitrate(
  name: string,
  kbps: number,
  changesLive: (property: string) => boolean,
): Properties | undefined {
  const { bitrate, retunes } = familyOf(name);
  const properties = bitrate?.(kbps);
  if (properties && (retunes ?? Object.keys(properties).every(changesLive))) return properties;
}
