// Reception reports, as in RFC 3550, section 6.4.
/** Where the report blocks begin, in a sender report (type 200) and in a receiver report (201). */
const BLOCKS_AT: Record<number, number> = { 200: 28, 201: 8 };
const BLOCK_BYTES = 24;

/** What a receiver reports of the packets that it has got. */
export interface Reception {
  /** The low 16 bits of the highest sequence number that has arrived. */
  highestSequence: number;
  /** How many were lost since the start. Each duplicate lowers it by one, so it can be negative. */
  lostPackets: number;
}

/** What a compound RTCP packet says about the stream of one sender, if anything. */
export function readReception(packet: Uint8Array, ssrc: number): Reception | undefined {
  const view = new DataView(packet.buffer, packet.byteOffset, packet.length);
  for (let at = 0, end = 0; at + 4 <= packet.length; at = end) {
    end = Math.min(packet.length, at + 4 + 4 * view.getUint16(at + 2));
    let block = at + (BLOCKS_AT[packet[at + 1]!] ?? Infinity);
    for (let left = packet[at]! & 31; left > 0 && block + BLOCK_BYTES <= end; left--, block += BLOCK_BYTES) {
      if (view.getUint32(block) !== ssrc) continue;
      // The count is a signed number of 24 bits.
      const lostPackets = view.getInt32(block + 4) << 8 >> 8;
      return { highestSequence: view.getUint16(block + 10), lostPackets };
    }
  }
}
