// Counts the blocks of a JPEG's scan, without making pixels of them (ITU-T T.81 annex F). JPEG has no checksum, but
// damage nearly always leaves a code that does not exist, or too few or too many blocks for the picture's size.
import { pause } from "../../base/time.ts";
import { lookupOf } from "./huffman.ts";
import { findJpeg, hasOneScan, type JpegHeader, readJpeg } from "./jpeg.ts";

/** How long the event loop is kept at a time. */
const SLICE_MS = 3;

/** Where the last block of a picture with one scan ends, or undefined if they are not all there. */
export function endOfBlocks(bytes: Uint8Array, header: JpegHeader): number | undefined {
  const rows = readRows(bytes, header);
  while (true) {
    const { done, value } = rows.next();
    if (done) return value;
  }
}

/** Whether no damage can be found in a JPEG. Of a progressive one, only the markers are checked. */
export async function isSoundJpeg(bytes: Uint8Array): Promise<boolean> {
  const start = findJpeg(bytes);
  if (start < 0) return false;
  const { state, end, header } = readJpeg(bytes, start);
  if (state !== "whole" || !header) return false;
  if (!hasOneScan(header)) return true;
  const rows = readRows(bytes, header);
  for (let sinceMs = performance.now();;) {
    const { done, value } = rows.next();
    if (done) return value !== undefined && bytes.subarray(value, end - 2).every(isPadding);
    if (performance.now() - sinceMs < SLICE_MS) continue;
    await pause(0);
    sinceMs = performance.now();
  }
}

/** Encoders fill up with either of two bytes, and some end with a restart marker. */
function isPadding(byte: number): boolean {
  return byte === 0 || byte === 0xff || byte >> 3 === 0xd0 >> 3;
}

function* readRows(bytes: Uint8Array, header: JpegHeader): Generator<void, number | undefined> {
  const { width, height, components, scanned, restartInterval, dataAt } = header;
  // A single component is not interleaved, whatever its sampling says.
  const shapes = components.length === 1 ? [{ across: 1, down: 1 }] : components;
  const lookups = new Map<Uint8Array, Uint16Array>();
  const blocks: { dc: Uint16Array; ac: Uint16Array }[] = [];
  for (const [index, { dc, ac }] of scanned.entries()) {
    if (!dc || !ac) return undefined;
    const block = { dc: lookups.getOrInsertComputed(dc, lookupOf), ac: lookups.getOrInsertComputed(ac, lookupOf) };
    blocks.push(...Array(shapes[index]!.across * shapes[index]!.down).fill(block));
  }
  const columns = Math.ceil(width / 8 / Math.max(...shapes.map(({ across }) => across)));
  const rows = Math.ceil(height / 8 / Math.max(...shapes.map(({ down }) => down)));
  const reader = new BlockReader(bytes, dataAt);
  for (let unit = 0; unit < rows * columns; unit++) {
    if (restartInterval && unit > 0 && unit % restartInterval === 0 && !reader.restart()) return undefined;
    for (const { dc, ac } of blocks) if (!reader.skipBlock(dc, ac)) return undefined;
    if (unit % columns === 0) yield;
  }
  return reader.position;
}

class BlockReader {
  /** The bits that have been fetched and not used are the lowest of these. Below none, it has read past a marker. */
  #bits = 0;
  #count = 0;

  constructor(private readonly bytes: Uint8Array, private at: number) {}

  /** Just after the last byte of which a bit has been used. */
  get position(): number {
    let { at } = this;
    for (let unused = this.#count >> 3; unused > 0; unused--) at -= this.bytes[at - 2] === 0xff ? 2 : 1;
    return at;
  }

  /** Goes past a restart marker, and tells whether one was next. */
  restart(): boolean {
    const { bytes } = this;
    let at = this.position;
    while (bytes[at] === 0 || bytes[at] === 0xff) at++;
    this.at = at + 1;
    this.#count = 0;
    return bytes[at - 1] === 0xff && bytes[at]! >> 3 === 0xd0 >> 3;
  }

  skipBlock(dc: Uint16Array, ac: Uint16Array): boolean {
    if (this.#skipValue(dc) < 0) return false;
    let index = 1;
    while (index < 64) {
      const symbol = this.#skipValue(ac);
      if (symbol <= 0) return symbol === 0;
      index += (symbol >> 4) + 1;
    }
    return index === 64;
  }

  /** Goes past a code and the bits that it announces. Gives its symbol, or -1. */
  #skipValue(lookup: Uint16Array): number {
    this.#fetch();
    const spare = this.#count - 16;
    const entry = lookup[(spare >= 0 ? this.#bits >>> spare : this.#bits << -spare) & 0xffff]!;
    this.#count -= entry >> 8;
    this.#fetch();
    this.#count -= entry & 15;
    return entry === 0 || this.#count < 0 ? -1 : entry & 0xff;
  }

  #fetch(): void {
    const { bytes } = this;
    while (this.#count < 16 && this.at < bytes.length) {
      const byte = bytes[this.at]!;
      if (byte === 0xff && bytes[this.at + 1] !== 0) return;
      this.at += byte === 0xff ? 2 : 1;
      this.#bits = this.#bits << 8 | byte;
      this.#count += 8;
    }
  }
}
