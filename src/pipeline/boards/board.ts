// The form in which a board is described. Each board is one file of data in this folder.
import type { Encoding } from "../../native/mod.ts";
import type { Profile } from "../profile.ts";
import type { Properties } from "../step.ts";

/** What is known of one family of hardware. Elements that a machine lacks are ignored. */
export interface Board {
  encoders?: EncoderFamily[];
  decoders?: Decoder[];
  converters?: Converter[];
}

/** A hardware decoder. Its pad templates tell which encodings it takes. */
export interface Decoder {
  element: string;
  /** The device memory in which it is to leave its frames. @default ordinary memory */
  gives?: string;
  /** What it must be told for an encoding. */
  properties?: Partial<Record<Encoding, Properties>>;
}

/** Hardware that scales, and copies frames out of device memory. Its pad templates tell which memories it takes. */
export interface Converter {
  element: string;
  /** The device memory in which it is to leave frames that it has scaled. @default ordinary memory */
  gives?: string;
}

/** What an encoder is set up for. */
export type EncoderSettings =
  & Pick<Profile, "codec" | "bitrateKbps" | "keyframeInterval" | "fps">
  & Partial<Pick<Profile, "quality" | "width" | "height" | "baseline">>;

/** How the encoders of one maker are set up for little delay, and how their bitrate is changed. */
export interface EncoderFamily {
  names: RegExp;
  /** For H.264 and H.265. Those that an element or its version lacks are left out. */
  tuning?(settings: EncoderSettings): Properties;
  /** For JPEG. @default the property `quality` */
  quality?(quality: number): Properties;
  bitrate?(kbps: number): Properties;
  /** Takes a new bitrate while it plays, although its property does not say so. */
  retunes?: boolean;
  /** What comes before it. */
  input?: string;
  /** What comes before it instead, for frames in a device memory that it takes. */
  deviceInput?: string;
  /** More fields for the caps after it. */
  output?(settings: EncoderSettings): string;
  /** Sends its headers with every keyframe, so it needs no parser. */
  repeatsHeaders?: boolean;
}

/** For an element whose `bitrate` is in kbit/s. */
export function inKilobits(kbps: number): Properties {
  return { bitrate: kbps };
}

/** For an element whose `bitrate` is in bit/s. */
export function inBits(kbps: number): Properties {
  return { bitrate: kbps * 1000 };
}
