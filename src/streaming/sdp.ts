// Reads a viewer's offer and writes the answer. webrtcbin sees neither: it gets an offer that is built here from checked
// fields, with the one video track and nothing else.
import { Refusal } from "../base/errors.ts";

const MAX_SECTIONS = 16;
const PROTOCOL = "UDP/TLS/RTP/SAVPF";
/** 35 to 63, and 96 to 127. */
const DYNAMIC_PAYLOAD = /^(3[5-9]|[45]\d|6[0-3]|9[6-9]|1[01]\d|12[0-7])$/;
const HASHES: Record<string, string> = { "sha-256": "SHA-256", "sha-384": "SHA-384", "sha-512": "SHA-512" };

interface Section {
  kind: string;
  protocol: string;
  formats: string[];
  mid: string;
  attributes: string[];
}

/** One way in which the viewer takes H.264. */
export interface H264Format {
  payload: number;
  /** Six hexadecimal digits. */
  profileLevelId: string;
  /** The payload type for packets that are sent again. */
  retransmission?: number;
}

/** The checked fields of a viewer's offer. `video` is the section that gets the camera's video. */
export interface Offer {
  sections: Section[];
  video: Section;
  bundle: string[];
  ufrag: string;
  password: string;
  /** The hash has Web Crypto's name, and the digest is in upper case with colons. */
  fingerprint: { hash: string; digest: string };
  setup: string;
  formats: H264Format[];
  candidates: Candidate[];
}

/** A UDP address at which the viewer listens. */
export interface Candidate {
  address: string;
  /** Written anew, from `candidate:` on. */
  text: string;
}

const invalid = (problem: string) => new Refusal("invalid", `the offer ${problem}`);

/** The values of the attributes of that name. */
function values(attributes: string[], name: string): string[] {
  return attributes.filter((line) => line.startsWith(`${name}:`)).map((line) => line.slice(name.length + 1).trim());
}

function attributesOf(text: string): string[] {
  return text.split(/\r?\n/).filter((line) => line.startsWith("a=")).map((line) => line.slice(2).trim());
}

/** Reads and checks a viewer's offer. It throws a refusal that tells what the offer lacks. */
export function readOffer(text: string): Offer {
  if (!/^v=0\r?\n/.test(text)) throw invalid('is not SDP, which begins with "v=0"');
  const [head, ...blocks] = text.split(/\n(?=m=)/);
  if (blocks.length > MAX_SECTIONS) throw invalid(`has ${blocks.length} m= lines; the limit is ${MAX_SECTIONS}`);
  const sections = blocks.map(readSection);
  if (new Set(sections.map(({ mid }) => mid)).size < sections.length) throw invalid("has the same a=mid twice");
  const video = sections.find(({ kind, attributes }) =>
    kind === "video" && !attributes.includes("sendonly") && !attributes.includes("inactive")
  );
  if (!video) throw invalid("has no m=video section that receives");
  if (!video.attributes.includes("rtcp-mux")) throw invalid("lacks a=rtcp-mux");

  const shared = attributesOf(head!);
  const mids = values(shared, "group").map((group) => group.split(" "))
    .find(([semantics, ...members]) => semantics === "BUNDLE" && members.includes(video.mid))?.slice(1) ?? [];
  const bundle = mids.filter((mid) => sections.some((section) => section.mid === mid && carriesRtp(section)));
  // A bundle goes over the transport of its first section.
  const carrier = sections.find(({ mid }) => mid === bundle[0]) ?? video;
  const transport = (name: string, form: RegExp) => {
    const value = values([...carrier.attributes, ...video.attributes, ...shared], name).find((text) => form.test(text));
    if (!value) throw invalid(`has no valid a=${name}`);
    return value;
  };
  const [hash, digest] = transport("fingerprint", /^sha-(256|384|512) [\da-f]{2}(:[\da-f]{2}){31,63}$/i).split(" ");
  const formats = h264Formats(video);
  if (!formats.some(isSendable)) {
    throw invalid("has no H.264 with packetization-mode=1 and a payload type from 96 up; use the MJPEG instead");
  }
  return {
    sections,
    video,
    bundle,
    ufrag: transport("ice-ufrag", /^[\w+/=-]{4,256}$/),
    password: transport("ice-pwd", /^[\w+/=-]{22,256}$/),
    fingerprint: { hash: HASHES[hash!.toLowerCase()]!, digest: digest!.toUpperCase() },
    setup: transport("setup", /^(actpass|active|passive)$/),
    formats,
    candidates: candidatesOf(carrier.attributes),
  };
}

/**
 * Whether rtph264pay can send a format: it has only the payload types from 96 up. Chromium has run out of those, and
 * offers some profiles below.
 */
export function isSendable({ payload }: H264Format): boolean {
  return payload >= 96;
}

/** Reads the body of a trickle request (RFC 8840). */
export function readFragment(text: string): { ufrag?: string; candidates: Candidate[] } {
  const attributes = attributesOf(text);
  if (attributes.length === 0) throw new Refusal("invalid", "the body is not a fragment of SDP: it has no a= line");
  return { ufrag: values(attributes, "ice-ufrag")[0], candidates: candidatesOf(attributes) };
}

function readSection(block: string): Section {
  const [, kind, protocol, formats] = /^m=(\w{1,32}) \d{1,5} ([\w/]{1,32}) ([\w -]+)\r?(?:\n|$)/.exec(block) ?? [];
  if (!kind) throw invalid("has a malformed m= line");
  const attributes = attributesOf(block);
  const [mid = ""] = values(attributes, "mid");
  if (!/^[\w.{}-]{1,64}$/.test(mid)) throw invalid(`has no valid a=mid in its m=${kind} section`);
  return { kind, protocol: protocol!, formats: formats!.trim().split(/ +/), mid, attributes };
}

function carriesRtp({ kind }: Section): boolean {
  return kind === "video" || kind === "audio";
}

/** The rest of a section's `a=NAME:FORMAT ...` line. */
function about({ attributes }: Section, name: string, format: string): string {
  return values(attributes, name).find((value) => value.startsWith(`${format} `))?.slice(format.length + 1) ?? "";
}

function h264Formats(video: Section): H264Format[] {
  const payloads = [...new Set(video.formats)].filter((format) => DYNAMIC_PAYLOAD.test(format));
  const having = (codec: RegExp, parameter: string) =>
    payloads.filter((format) =>
      codec.test(about(video, "rtpmap", format)) && about(video, "fmtp", format).split(/ *; */).includes(parameter)
    );
  return having(/^h264\/90000$/i, "packetization-mode=1").map((format) => ({
    payload: Number(format),
    profileLevelId: /profile-level-id=([\da-f]{6})/i.exec(about(video, "fmtp", format))?.[1]?.toLowerCase() ?? "42000a",
    retransmission: having(/^rtx\/90000$/i, `apt=${format}`).map(Number)[0],
  }));
}

function candidatesOf(attributes: string[]): Candidate[] {
  return values(attributes, "candidate").flatMap((value) => {
    const [, foundation, priority, address, port] =
      /^([\w+/]{1,32}) 1 udp ([1-9]\d{0,9}) ([\da-f.:]{2,45}) ([1-9]\d{0,4}) typ /i.exec(value) ?? [];
    if (!address || Number(port) > 65535 || Number(priority) >= 2 ** 31) return [];
    return { address, text: `candidate:${foundation} 1 UDP ${priority} ${address} ${port} typ host` };
  });
}

function write(lines: (string | false | undefined)[]): string {
  return lines.filter(Boolean).map((line) => `${line}\r\n`).join("");
}

function preamble(): string[] {
  return ["v=0", `o=- ${crypto.getRandomValues(new Uint32Array(1))[0]} 0 IN IP4 0.0.0.0`, "s=-", "t=0 0"];
}

function videoLines({ payload, retransmission }: H264Format, parameters: string): string[] {
  return [
    `m=video 9 ${PROTOCOL} ${[payload, retransmission ?? []].flat().join(" ")}`,
    "c=IN IP4 0.0.0.0",
    `a=rtpmap:${payload} H264/90000`,
    `a=fmtp:${payload} ${parameters}`,
    ...["nack", "nack pli", "ccm fir"].map((feedback) => `a=rtcp-fb:${payload} ${feedback}`),
    ...retransmission ? [`a=rtpmap:${retransmission} rtx/90000`, `a=fmtp:${retransmission} apt=${payload}`] : [],
  ];
}

/** The offer for webrtcbin. It names no profile, so that the video may change its own. */
export function innerOffer({ ufrag, password, fingerprint, setup }: Offer, format: H264Format): string {
  return write([
    ...preamble(),
    "a=group:BUNDLE 0",
    ...videoLines(format, "packetization-mode=1"),
    ...["a=mid:0", "a=recvonly", "a=rtcp-mux", `a=setup:${setup}`, `a=ice-ufrag:${ufrag}`, `a=ice-pwd:${password}`],
    `a=fingerprint:${fingerprint.hash.toLowerCase()} ${fingerprint.digest}`,
  ]);
}

/** The answer for the viewer, from webrtcbin's. Its other tracks stay silent, and data channels are turned down. */
export function writeAnswer(offer: Offer, format: H264Format, inner: string): string {
  const { sections, video, bundle } = offer;
  const taken = (names: RegExp) => attributesOf(inner).filter((line) => names.test(line)).map((line) => `a=${line}`);
  const transport = (mid: string) => [
    ...[`a=mid:${mid}`, "a=rtcp-mux", "a=rtcp-mux-only", ...taken(/^(ice-ufrag|ice-pwd|fingerprint|setup):/)],
    ...mid === (bundle[0] ?? video.mid) ? [...taken(/^candidate:/), "a=end-of-candidates"] : [],
  ];
  const answer = (section: Section): (string | false)[] => {
    const { kind, protocol, mid, formats: [first] } = section;
    if (section === video) {
      const parameters = `level-asymmetry-allowed=1;packetization-mode=1;profile-level-id=${format.profileLevelId}`;
      const sources = taken(/^(ssrc:\d+ cname|ssrc-group):/);
      return [...videoLines(format, parameters), ...transport(mid), "a=sendonly", "a=msid:camera video", ...sources];
    }
    const head = (port: number) => [`m=${kind} ${port} ${protocol} ${first}`, "c=IN IP4 0.0.0.0"];
    const codec = ["rtpmap", "fmtp"].map((name) => {
      const value = about(section, name, first!);
      return /^[ -~]+$/.test(value) && `a=${name}:${first} ${value}`;
    });
    // Turning down the first section of a bundle would take its transport from the video.
    return bundle.includes(mid)
      ? [...head(9), ...transport(mid), "a=inactive", ...codec]
      : [...head(0), `a=mid:${mid}`, ...codec];
  };
  return write([
    ...preamble(),
    bundle.length > 0 && `a=group:BUNDLE ${bundle.join(" ")}`,
    "a=ice-options:trickle",
    ...sections.flatMap(answer),
  ]);
}
