// node-mavlink's own framing loses good frames after noise and checks no signatures, so frames are made and read here.
import { CRC_EXTRAS } from "./dialect.ts";
import type { Message } from "./message.ts";

const START_V1 = 0xfe;
const START_V2 = 0xfd;
const FLAG_SIGNED = 1;
/** The length of the signature that follows the checksum of a signed frame. */
export const SIGNATURE_BYTES = 13;
/** The length of a signed MAVLink 2 frame with the largest payload. */
export const MAX_FRAME_BYTES = 280;
const ALL_BYTES = Array.from({ length: 256 }, (_, byte) => byte);

/** Who sends or takes a message. */
export interface Identity {
  system: number;
  component: number;
}

/** A message as it arrived. */
export interface Frame extends Message {
  sender: Identity;
  /** The whole frame. */
  bytes: Uint8Array;
  signed: boolean;
  /** Its checksum fits no definition that is known here, so it can only be passed on. */
  unknown: boolean;
}

/** Makes a MAVLink 2 frame. If it is to be signed, its last {@link SIGNATURE_BYTES} are left for that. */
export function makeFrame({ id, payload }: Message, from: Identity, sequence: number, signed: boolean): Uint8Array {
  const length = Math.max(1, payload.findLastIndex((byte) => byte !== 0) + 1);
  const bytes = new Uint8Array(12 + length + (signed ? SIGNATURE_BYTES : 0));
  const flags = signed ? FLAG_SIGNED : 0;
  bytes.set([START_V2, length, flags, 0, sequence, from.system, from.component, id, id >> 8, id >> 16]);
  bytes.set(payload.subarray(0, length), 10);
  const crc = withByte(checksum(bytes.subarray(1, 10 + length)), CRC_EXTRAS[id]!);
  bytes.set([crc, crc >> 8], 10 + length);
  return bytes;
}

/** The beginning of a frame, which more bytes could complete. */
export interface Beginning {
  unknown: boolean;
}

/**
 * Reads the frame of either version that begins at `start`. A checksum ends with a byte from the message's definition,
 * so with `takesUnknown` it counts as right if any byte would make it so. That lets one in 256 damaged frames through.
 */
export function readFrame(bytes: Uint8Array, start: number, takesUnknown: boolean): Frame | Beginning | undefined {
  const v2 = bytes[start] === START_V2;
  if (!v2 && bytes[start] !== START_V1) return undefined;
  const payloadAt = start + (v2 ? 10 : 6);
  if (payloadAt > bytes.length) return { unknown: false };
  const at = (offset: number) => bytes[start + offset]!;
  const flags = v2 ? at(2) : 0;
  const id = v2 ? at(7) | at(8) << 8 | at(9) << 16 : at(5);
  const extra = CRC_EXTRAS[id];
  if (flags > FLAG_SIGNED || extra === undefined && !takesUnknown) return undefined;
  const crcAt = payloadAt + at(1);
  const end = crcAt + 2 + (flags ? SIGNATURE_BYTES : 0);
  if (end > bytes.length) return { unknown: extra === undefined };
  const sum = checksum(bytes.subarray(start + 1, crcAt));
  const given = bytes[crcAt]! | bytes[crcAt + 1]! << 8;
  const unknown = extra === undefined || withByte(sum, extra) !== given;
  if (unknown && !(takesUnknown && ALL_BYTES.some((byte) => withByte(sum, byte) === given))) return undefined;
  return {
    id,
    payload: bytes.subarray(payloadAt, crcAt),
    sender: v2 ? { system: at(5), component: at(6) } : { system: at(3), component: at(4) },
    bytes: bytes.subarray(start, end),
    signed: flags === FLAG_SIGNED,
    unknown,
  };
}

/** CRC-16/MCRF4XX. */
function checksum(bytes: Uint8Array): number {
  return bytes.reduce(withByte, 0xffff);
}

function withByte(sum: number, byte: number): number {
  let crc = sum ^ byte;
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? crc >> 1 ^ 0x8408 : crc >> 1;
  return crc;
}
