// What is known about each family of encoders: how to set it up for little delay, and how to change its bitrate.
import type { Codec } from "../model/stream.ts";
import { describeElement, MEDIA_TYPES, type Value } from "../native/mod.ts";
import type { Profile } from "./profile.ts";

export type EncoderSettings =
  & Pick<Profile, "codec" | "bitrateKbps" | "keyframeInterval" | "fps">
  & Partial<Pick<Profile, "quality" | "width" | "height" | "baseline">>;

type Properties = Record<string, Value>;

interface Family {
  names: RegExp;
  /** Those that an element or its version lacks are left out. */
  tuning?(settings: EncoderSettings): Properties;
  bitrate?(kbps: number): Properties;
  /** Takes a new bitrate while it plays, although its property does not say so. */
  retunes?: boolean;
  /** What comes before it. */
  input?: string;
  /** More fields for the caps after it. */
  output?(settings: EncoderSettings): string;
  /** Sends its headers with every keyframe, so it needs no parser. */
  repeatsHeaders?: boolean;
}

const inKilobits = (kbps: number) => ({ bitrate: kbps });
const inBits = (kbps: number) => ({ bitrate: kbps * 1000 });
/** Players and hardware decoders seldom take more than 4:2:0. */
const YUV_420 = "video/x-raw,format={I420,NV12}";
const BASELINE = ",profile=constrained-baseline";

/**
 * Follows a `videoconvert`. jpegenc converts nothing: it would write video's narrower range as if it were JPEG's. The
 * way leads through RGB, because videoconvert changes the range only along with the matrix.
 */
export const JPEG_INPUT = "video/x-raw,format=BGRx ! videoconvert ! video/x-raw,format=I420,colorimetry=1:4:5:1";

/** The best first. */
const HARDWARE: Family[] = [
  {
    names: /^v4l2.*enc$/,
    tuning: ({ codec, bitrateKbps, keyframeInterval: period, quality }) => ({
      "extra-controls": codec === "mjpeg"
        ? `controls,compression_quality=${quality}`
        : `controls,video_bitrate=${bitrateKbps * 1000},video_gop_size=${period},h264_i_frame_period=${period},` +
          "video_b_frames=0,repeat_sequence_header=1",
    }),
    bitrate: (kbps) => ({ "extra-controls": `controls,video_bitrate=${kbps * 1000}` }),
    retunes: true,
    // Left to itself, negotiation picks level 1, which the Raspberry Pi's encoder then refuses.
    output: ({ codec, width = 0, height = 0, fps }) =>
      codec === "h264" ? `,level=(string)${width * height * fps > 1920 * 1088 * 30 ? "4.2" : "4"}` : "",
  },
  {
    names: /^va(?!api).*enc$/,
    tuning: ({ keyframeInterval }) => ({ "rate-control": "cbr", "key-int-max": keyframeInterval, "b-frames": 0 }),
    bitrate: inKilobits,
  },
  {
    names: /^vaapi.*enc$/,
    tuning: ({ keyframeInterval }) => ({
      "rate-control": "cbr",
      "keyframe-period": keyframeInterval,
      "max-bframes": 0,
    }),
    bitrate: inKilobits,
  },
  {
    names: /^nvv4l2.*enc$/,
    tuning: ({ keyframeInterval }) => ({
      iframeinterval: keyframeInterval,
      idrinterval: keyframeInterval,
      "insert-sps-pps": true,
      "maxperf-enable": true,
      "poc-type": 2,
    }),
    bitrate: inBits,
    retunes: true,
    input: "nvvidconv ! video/x-raw(memory:NVMM),format=NV12",
  },
  {
    names: /^nv.*enc$/,
    tuning: ({ keyframeInterval }) => ({
      "rc-mode": "cbr",
      "gop-size": keyframeInterval,
      zerolatency: true,
      bframes: 0,
    }),
    bitrate: inKilobits,
  },
  {
    names: /^mpp.*enc$/,
    tuning: ({ keyframeInterval }) => ({ gop: keyframeInterval }),
    bitrate: (kbps) => ({ bps: kbps * 1000 }),
    retunes: true,
  },
];

const fastest = ({ keyframeInterval }: EncoderSettings) => ({
  tune: "zerolatency",
  "speed-preset": "ultrafast",
  "key-int-max": keyframeInterval,
});

const OTHERS: Family[] = [
  {
    names: /^x264enc$/,
    // A short buffer keeps keyframes small, and so the time for which they fill a radio link.
    tuning: (settings) => ({ ...fastest(settings), "vbv-buf-capacity": 300 }),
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

const UNKNOWN: Family = {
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

function familyOf(name: string): Family {
  return [...HARDWARE, ...OTHERS].find(({ names }) => names.test(name)) ?? UNKNOWN;
}

/** An encoder's place among the hardware ones, lowest first, or undefined for software. */
export function hardwareRank(name: string, classes: string[]): number | undefined {
  const index = HARDWARE.findIndex(({ names }) => names.test(name));
  return index >= 0 ? index : classes.includes("Hardware") ? HARDWARE.length : undefined;
}

export function mediaTypeOf(codec: Codec): string {
  return MEDIA_TYPES[codec === "mjpeg" ? "jpeg" : codec];
}

/** Makes H.264 or H.265 into what every branch expects: whole frames, with headers before each keyframe. */
export function describeParser(codec: "h264" | "h265"): string {
  return `${codec}parse name=${codec}_in config-interval=-1 ! ` +
    `capsfilter name=${codec}_out caps=${MEDIA_TYPES[codec]},stream-format=byte-stream,alignment=au`;
}

/** From raw video to the codec, through an element named `encoder`. `has` tells which properties that has. */
export function describeEncoder(name: string, settings: EncoderSettings, has = (_property: string) => true): string {
  const { codec, bitrateKbps, quality } = settings;
  const family = familyOf(name);
  const wanted = codec === "mjpeg"
    ? { ...name.startsWith("v4l2") && family.tuning?.(settings), quality: quality! }
    : { ...family.bitrate?.(bitrateKbps), ...family.tuning?.(settings) };
  const properties = Object.fromEntries(Object.entries(wanted).filter(([property]) => has(property)));
  const framing = family.repeatsHeaders ? ",stream-format=byte-stream,alignment=au" : "";
  const output = family.output?.(settings) ?? "";
  return [
    family.input ?? (settings.baseline && YUV_420),
    describeElement(name, { name: "encoder", ...properties }),
    mediaTypeOf(codec) + framing + output + (settings.baseline && output !== BASELINE ? BASELINE : ""),
    codec !== "mjpeg" && !family.repeatsHeaders && describeParser(codec),
  ].filter(Boolean).join(" ! ");
}

/** The properties that give a running encoder a new bitrate, or undefined if it must be made anew for that. */
export function liveBitrate(name: string, kbps: number, changesLive: (property: string) => boolean): Properties | void {
  const { bitrate, retunes } = familyOf(name);
  const properties = bitrate?.(kbps);
  if (properties && (retunes || Object.keys(properties).every(changesLive))) return properties;
}
