// The markers of a JPEG (ITU-T T.81 annex B): where a picture ends, whether it is whole, and how it is coded.
import { STANDARD_TABLES } from "./huffman.ts";

const MARKER = {
  baseline: 0xc0,
  huffman: 0xc4,
  arithmetic: 0xcc,
  firstRestart: 0xd0,
  lastRestart: 0xd7,
  start: 0xd8,
  end: 0xd9,
  scan: 0xda,
  quantization: 0xdb,
  restartInterval: 0xdd,
};

/** One of a picture's planes. */
export interface Component {
  id: number;
  /** How many of its blocks one unit of the scan holds, across and down. */
  across: number;
  down: number;
  quantization: number;
}

/** All that comes before a picture's first scan. */
export interface JpegHeader {
  /** The marker of its frame header, which tells baseline from progressive and others. */
  process: number;
  width: number;
  height: number;
  components: Component[];
  /** Of each component in the first scan: its id, and its DC and AC tables. */
  scanned: { id: number; dc: Uint8Array | undefined; ac: Uint8Array | undefined }[];
  /** In units of the scan, or 0. */
  restartInterval: number;
  hasWideQuantization: boolean;
  /** Where the first scan's data begin. */
  dataAt: number;
}

/** How far a picture could be read. `header` is there if that much was sound. */
export interface JpegReading {
  /** `cut` if the bytes ran out first. */
  state: "whole" | "cut" | "damaged";
  /** Just after its end marker, or else where the next picture may be looked for. */
  end: number;
  header?: JpegHeader;
}

/** Where the next picture starts, or -1. */
export function findJpeg(bytes: Uint8Array, from = 0): number {
  for (let at = bytes.indexOf(0xff, from); at >= 0; at = bytes.indexOf(0xff, at + 1)) {
    if (bytes[at + 1] === MARKER.start && bytes[at + 2] === 0xff) return at;
  }
  return -1;
}

/** Reads the picture that {@link findJpeg} has found. It does not decode the scans. */
export function readJpeg(bytes: Uint8Array, start: number): JpegReading {
  const parts = new HeaderParts();
  let header: JpegHeader | undefined;
  let at = start + 2;
  const damaged = (): JpegReading => ({ state: "damaged", end: header ? at : start + 2, header });
  while (true) {
    // Some cameras leave stray bytes between segments, which decoders skip.
    at = bytes.indexOf(0xff, at);
    while (at >= 0 && bytes[at + 1] === 0xff) at++;
    const marker = at < 0 ? undefined : bytes[at + 1];
    if (marker === undefined) break;
    if (marker === MARKER.end) return header ? { state: "whole", end: at + 2, header } : damaged();
    const hasLength = marker >= MARKER.baseline && (marker < MARKER.firstRestart || marker > MARKER.end);
    if (!hasLength || header && hasOneScan(header)) return damaged();
    if (at + 4 > bytes.length) break;
    const next = at + 2 + wordAt(bytes, at + 2);
    if (next > bytes.length) break;
    const content = bytes.subarray(at + 4, next);
    if (next < at + 4 || !parts.take(marker, content)) return damaged();
    if (marker === MARKER.scan) {
      header ??= parts.headerFor(content, next);
      if (!header) return damaged();
    }
    at = marker === MARKER.scan ? endOfScan(bytes, next) : next;
  }
  return { state: "cut", end: bytes.length, header };
}

/** Whether all of the picture is in its first scan, coded with Huffman's method. */
export function hasOneScan({ process, components, scanned }: JpegHeader): boolean {
  return process <= MARKER.baseline + 1 && scanned.length === components.length;
}

/**
 * Whether RFC 2435 can carry a picture that is coded so. It sends no header, but only says which of two layouts a
 * receiver is to assume.
 */
export function fitsRtp(header: JpegHeader): boolean {
  const [luma, blue, red] = header.components;
  if (!luma || !blue || !red || header.process !== MARKER.baseline || header.hasWideQuantization) return false;
  const isStandard = (table: Uint8Array | undefined, key: number) => {
    const standard = STANDARD_TABLES.get(key)!;
    return table?.length === standard.length && table.every((byte, index) => byte === standard[index]);
  };
  return hasOneScan(header) && luma.across === 2 && luma.down <= 2 && blue.quantization === red.quantization &&
    [blue, red].every(({ across, down }) => across === 1 && down === 1) && blue.id < red.id &&
    header.scanned.every(({ dc, ac }, index) => isStandard(dc, index && 0x01) && isStandard(ac, index ? 0x11 : 0x10));
}

function wordAt(bytes: Uint8Array, at: number): number {
  return bytes[at]! << 8 | bytes[at + 1]!;
}

/** Where the first marker lies that is no part of a scan. Restart markers are, as long as they count round in order. */
function endOfScan(bytes: Uint8Array, from: number): number {
  let restarts = 0;
  for (let at = bytes.indexOf(0xff, from); at >= 0; at = bytes.indexOf(0xff, at + 1)) {
    const next = bytes[at + 1];
    if (next === MARKER.firstRestart + restarts % 8) restarts++;
    else if (next !== 0 && next !== 0xff) return at;
  }
  return bytes.length;
}

/** Gathers a header from its segments. */
class HeaderParts {
  #frame: Pick<JpegHeader, "process" | "width" | "height" | "components"> | undefined;
  readonly #huffman = new Map(STANDARD_TABLES);
  readonly #quantization = new Set<number>();
  #hasWideQuantization = false;
  #restartInterval = 0;

  /** Tells whether the segment is sound. */
  take(marker: number, content: Uint8Array): boolean {
    if (marker === MARKER.huffman) return this.#takeHuffman(content);
    if (marker === MARKER.quantization) return this.#takeQuantization(content);
    if (marker === MARKER.restartInterval) this.#restartInterval = wordAt(content, 0);
    return marker >= MARKER.firstRestart || marker === MARKER.arithmetic || this.#takeFrame(marker, content);
  }

  /** Undefined if the scan names something that has not come before it. */
  headerFor(scan: Uint8Array, dataAt: number): JpegHeader | undefined {
    const frame = this.#frame;
    const count = scan[0] ?? 0;
    if (!frame || count === 0 || scan.length !== 4 + 2 * count) return undefined;
    const scanned = Array.from({ length: count }, (_, index) => {
      const tables = scan[2 + 2 * index]!;
      return { id: scan[1 + 2 * index]!, dc: this.#huffman.get(tables >> 4), ac: this.#huffman.get(16 + tables % 16) };
    });
    const isKnown = scanned.every(({ id }) => frame.components.some((component) => component.id === id)) &&
      frame.components.every(({ quantization }) => this.#quantization.has(quantization));
    if (!isKnown) return undefined;
    const [restartInterval, hasWideQuantization] = [this.#restartInterval, this.#hasWideQuantization];
    return { ...frame, scanned, restartInterval, hasWideQuantization, dataAt };
  }

  #takeFrame(process: number, content: Uint8Array): boolean {
    const count = content[5] ?? 0;
    if (this.#frame || count === 0 || count > 4 || content.length !== 6 + 3 * count) return false;
    const components = Array.from({ length: count }, (_, index) => {
      const [id, sampling, quantization] = content.subarray(6 + 3 * index);
      return { id: id!, across: sampling! >> 4, down: sampling! % 16, quantization: quantization! };
    });
    const [height, width] = [wordAt(content, 1), wordAt(content, 3)];
    this.#frame = { process, width, height, components };
    return width > 0 && height > 0 && components.every(({ across, down }) => [across, down].every((n) => n && n <= 4));
  }

  #takeHuffman(content: Uint8Array): boolean {
    let at = 0;
    while (at + 17 <= content.length) {
      const end = at + 17 + content.subarray(at + 1, at + 17).reduce((sum, count) => sum + count, 0);
      this.#huffman.set(content[at]!, content.subarray(at + 1, end));
      at = end;
    }
    return at === content.length;
  }

  #takeQuantization(content: Uint8Array): boolean {
    let at = 0;
    while (at < content.length) {
      const isWide = content[at]! >= 16;
      this.#quantization.add(content[at]! % 16);
      this.#hasWideQuantization ||= isWide;
      at += isWide ? 129 : 65;
    }
    return at === content.length;
  }
}
