// What arrives on an RTSP connection: replies, the camera's own requests, packets, and at times rubbish between them.
import { type Head, headerOf, parseHead, textOf } from "../head.ts";

/** A reply with a longer body is refused. */
export const MAX_BODY_BYTES = 48 * 1024;
/** The beginning of a packet of RTP or RTCP, of a reply, or of a request. */
const START = /\$[^]{3}[\x80-\xbf]|(?:RTSP|HTTP)\/\d\.\d +\d{3}|[A-Z_]{4,16} [!-~]{1,500} RTSP\/\d\.\d/;
const PACKET_START_BYTES = 5;
const SEARCHED_BYTES = 2048;
const LONGEST_START = 600;

/** A reply or a request. */
export interface Message extends Head {
  body: string;
}

/** The next thing on a connection. Rubbish has only a length. */
export interface Item {
  /** How many bytes it takes. */
  length: number;
  message?: Message;
  packet?: { channel: number; bytes: Uint8Array };
}

/** The item with which the bytes begin, or undefined if it is not whole yet. */
export function firstItem(bytes: Uint8Array): Item | undefined {
  const search = (length: number) => START.exec(textOf(bytes.subarray(0, length)));
  const start = search(PACKET_START_BYTES) ?? search(SEARCHED_BYTES);
  if (!start) return bytes.length < SEARCHED_BYTES ? undefined : { length: SEARCHED_BYTES - LONGEST_START };
  if (start.index > 0) return { length: start.index };
  if (start[0].startsWith("$")) {
    const length = 4 + 256 * bytes[2]! + bytes[3]!;
    return length <= bytes.length
      ? { length, packet: { channel: bytes[1]!, bytes: bytes.subarray(4, length) } }
      : undefined;
  }
  const head = parseHead(bytes);
  if (!head) return undefined;
  const bodyBytes = Math.max(0, parseInt(headerOf(head, "content-length") ?? "") || 0);
  if (bodyBytes > MAX_BODY_BYTES) {
    throw new Error(`its reply has ${bodyBytes} bytes, and at most ${MAX_BODY_BYTES} fit`);
  }
  const length = head.length + bodyBytes;
  if (length > bytes.length) return undefined;
  return { length, message: { ...head, body: textOf(bytes.subarray(head.length, length)) } };
}

/** The whole packets of one channel among the bytes. */
export function packetsIn(bytes: Uint8Array, channel: number): Uint8Array[] {
  const packets: Uint8Array[] = [];
  let rest = bytes;
  for (let item = firstItem(rest); item; item = firstItem(rest)) {
    if (item.packet?.channel === channel) packets.push(item.packet.bytes);
    rest = rest.subarray(item.length);
  }
  return packets;
}
