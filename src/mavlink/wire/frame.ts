// node-mavlink's own framing loses good frames after noise and checks no signatures, so frames are made and read here.
import { CRC_EXTRAS } from "./dialect.ts";
import type { Message } from "./message.ts";

const START_V1 = 0xfe;
const START_V2 = 0xfd;
const FLAG_SIGNED = 1;
export const SIGNATURE_BYTES = 13;
export const MAX_FRAME_BYTES = 280;

/** Who sends or takes a message. */
export interface Identity {
  system: number;
  component: number;
}

/** A message whose checksum was right. */
export interface Frame extends Message {
  sender: Identity;
  /** The whole frame, if it has a signature. */
  signed?: Uint8Array;
}

/** Makes a MAVLink 2 frame. If it is to be signed, its last {@link SIGNATURE_BYTES} are left for that. */
export function makeFrame({ id, payload }: Message, from: Identity, sequence: number, signed: boolean): Uint8Array {
  const length = Math.max(1, payload.findLastIndex((byte) => byte !== 0) + 1);
  const bytes = new Uint8Array(12 + length + (signed ? SIGNATURE_BYTES : 0));
  const flags = signed ? FLAG_SIGNED : 0;
  bytes.set([START_V2, length, flags, 0, sequence, from.system, from.component, id, id >> 8, id >> 16]);
  bytes.set(payload.subarray(0, length), 10);
  const crc = checksum(bytes.subarray(1, 10 + length), CRC_EXTRAS[id]!);
  bytes.set([crc, crc >> 8], 10 + length);
  return bytes;
}

/** Reads the frame of either version that begins at `start`. "short" means that more bytes could make it one. */
export function readFrame(bytes: Uint8Array, start: number): { frame: Frame; end: number } | "short" | undefined {
  const v2 = bytes[start] === START_V2;
  if (!v2 && bytes[start] !== START_V1) return undefined;
  const payloadAt = start + (v2 ? 10 : 6);
  if (payloadAt > bytes.length) return "short";
  const at = (offset: number) => bytes[start + offset]!;
  const flags = v2 ? at(2) : 0;
  const id = v2 ? at(7) | at(8) << 8 | at(9) << 16 : at(5);
  const extra = CRC_EXTRAS[id];
  // An unknown message cannot be told from noise, so its length is not to be trusted.
  if (flags > FLAG_SIGNED || extra === undefined) return undefined;
  const crcAt = payloadAt + at(1);
  const end = crcAt + 2 + (flags ? SIGNATURE_BYTES : 0);
  if (end > bytes.length) return "short";
  if (checksum(bytes.subarray(start + 1, crcAt), extra) !== (bytes[crcAt]! | bytes[crcAt + 1]! << 8)) return undefined;
  const sender = v2 ? { system: at(5), component: at(6) } : { system: at(3), component: at(4) };
  const signed = flags ? bytes.subarray(start, end) : undefined;
  return { frame: { id, payload: bytes.subarray(payloadAt, crcAt), sender, signed }, end };
}

/** CRC-16/MCRF4XX of the bytes and then `extra`. */
function checksum(bytes: Uint8Array, extra: number): number {
  let crc = 0xffff;
  for (let index = 0; index <= bytes.length; index++) {
    crc ^= bytes[index] ?? extra;
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? crc >> 1 ^ 0x8408 : crc >> 1;
  }
  return crc;
}
