// A camera's session description. Cameras get nearly every line of it wrong, so only those are read that are needed.
import { type RtpFormat, STATIC_ENCODINGS } from "../rtp.ts";

/** Further tracks are ignored. */
const MAX_TRACKS = 8;
const VIDEO_CLOCK_RATE = 90_000;
/** These pass through or are cheap, so a track with one of them is preferred. */
const USUAL_ENCODINGS = ["H264", "H265", "JPEG", "MP2T"];

/** One `m=` section. */
export interface Track {
  /** `video`, `audio` or `application`. */
  media: string;
  /** Such as `RTP/AVP`. */
  profile: string;
  /** Whether it has a key of SRTP in plain text (RFC 4568). */
  isEncrypted: boolean;
  control?: string;
  /** Where it is sent if it is multicast, unless the reply to SETUP says. */
  group?: string;
  port: number;
  /** Those of its payload types whose encodings are known. */
  formats: RtpFormat[];
}

/** What a camera offers. */
export interface Description {
  /** The control URL of the whole session. */
  control?: string;
  tracks: Track[];
}

/** Reads a description. It never fails, but may find no tracks. */
export function parseSdp(text: string): Description {
  const lines = text.split(/[\r\n\0]+/).map((line) => line.trim()).join("\n");
  const [session = "", ...sections] = `\n${lines}`.split("\nm=");
  const tracks = sections.slice(0, MAX_TRACKS).map((section) => {
    const [media = "", port = "", profile = "", ...types] = section.split("\n", 1)[0]!.split(/\s+/);
    return {
      media: media.toLowerCase(),
      profile: profile.toUpperCase(),
      isEncrypted: /^a=crypto:/m.test(section),
      control: controlOf(section),
      group: groupOf(section) ?? groupOf(session),
      port: parseInt(port),
      formats: formatsOf(section, types),
    };
  });
  return { control: controlOf(session), tracks };
}

/** The track to play. */
export function videoTrack({ tracks }: Description): Track | undefined {
  const has = (encodings: string[]) => (track: Track) => track.formats.some((it) => encodings.includes(it.encoding));
  const videos = tracks.filter(({ media, formats }) => media === "video" && formats.length > 0);
  return videos.find(has(USUAL_ENCODINGS)) ?? videos[0] ?? tracks.find(has(["MP2T"]));
}

function controlOf(section: string): string | undefined {
  return /^a=control: *(.+)/m.exec(section)?.[1];
}

function groupOf(section: string): string | undefined {
  return /^c=IN IP[46] ([\da-f.:]+)/im.exec(section)?.[1];
}

function formatsOf(section: string, types: string[]): RtpFormat[] {
  const maps = [...section.matchAll(/^a=rtpmap: *(\d+) +([\w.-]+)(?:\/(\d{1,7}))?/gm)];
  const listed = [...new Set(types.map(Number))].filter((type) => Number.isInteger(type) && type >= 0 && type < 128);
  return listed.flatMap((payloadType) => {
    // Like ffmpeg, this takes the one map that there is, even if its number is wrong.
    const isAlone = listed.length === 1 && maps.length === 1;
    const [, number, name, rate] = maps.find(([, number]) => isAlone || Number(number) === payloadType) ?? [];
    const encoding = name?.toUpperCase().replace(/^HEVC$/, "H265") ?? STATIC_ENCODINGS.get(payloadType);
    if (!encoding) return [];
    const parameters = parametersOf(section, Number(number ?? payloadType));
    return { encoding, clockRate: Number(rate) || VIDEO_CLOCK_RATE, payloadType, parameters };
  });
}

function parametersOf(section: string, payloadType: number): Map<string, string> {
  const line = new RegExp(`^a=fmtp: *${payloadType} (.*)`, "m").exec(section)?.[1] ?? "";
  const parameters = new Map<string, string>();
  for (const field of line.split(";")) {
    const [name = "", ...value] = field.split("=");
    parameters.set(name.trim().toLowerCase(), value.join("=").trim());
  }
  // JPEG over RTP cannot tell a size above 2040 pixels by itself.
  const size = /^a=(?:x-dimensions: *|framesize:\d+ )(\d+)[,-](\d+)/m.exec(section);
  if (size) parameters.set("x-dimensions", `${size[1]},${size[2]}`);
  return parameters;
}
