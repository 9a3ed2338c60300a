// Finds the JPEG pictures in a stream of bytes by their own markers, and ignores all that stands between them. Cameras
// get the boundaries, headers and lengths of multipart wrong in every way, and GStreamer's multipartdemux and jpegparse
// each end the stream at the first fault.

/** A larger picture is dropped. */
export const MAX_PICTURE_BYTES = 32 * 1024 * 1024;

const MARKER = { start: 0xd8, end: 0xd9, scan: 0xda } as const;
/** These stand among the numbers of the frame headers, and are none. */
const TABLE_MARKERS = [0xc4, 0xc8, 0xcc];
/** After so many pictures in a row without an end marker, and none with one, the camera is taken to leave it out. */
const ENDLESS_PICTURES = 3;

/** One whole JPEG. */
export interface Picture {
  bytes: Uint8Array;
  /** When its first bytes arrived. */
  timeNs: bigint;
}

/** A picture whose end has not arrived yet. Its places are in the splitter's buffer. */
interface Begun {
  start: number;
  timeNs: bigint;
  /** Its height and width as they are coded, once its frame header has come. */
  size?: number;
  hasScan?: boolean;
  /** Found inside a picture that was cut short, so it may be the thumbnail of that. */
  isSuspect?: boolean;
}

/** Takes bytes in pieces of any size, and gives whole pictures. One that is cut short costs only itself. */
export class PictureSplitter {
  #buffer = new Uint8Array(64 * 1024);
  #length = 0;
  /** All before this has been looked at. */
  #at = 0;
  #begun: Begun | undefined;
  #suspectUntil = 0;
  #lastSize: number | undefined;
  /** Counts the pictures that had no end marker, until one has had it. */
  #endless: number | undefined = 0;

  /** Takes the bytes that arrived at that time. */
  push(bytes: Uint8Array, timeNs: bigint): Picture[] {
    this.#append(bytes);
    const data = this.#buffer.subarray(0, this.#length);
    const pictures: Picture[] = [];
    while (true) {
      const at = data.indexOf(0xff, this.#at);
      this.#at = at < 0 ? data.length : at;
      if (at < 0 || !this.#step(data, timeNs, pictures)) return pictures;
    }
  }

  /** Passes the marker at the present place, or tells that more bytes are needed. */
  #step(data: Uint8Array, timeNs: bigint, pictures: Picture[]): boolean {
    const at = this.#at;
    const marker = data[at + 1];
    const begun = this.#begun;
    if (marker === undefined) return false;
    if (marker === MARKER.start) {
      if (at + 2 >= data.length) return false;
      if (begun) this.#endWithoutMarker(begun, data.subarray(begun.start, at), pictures);
      this.#begun = data[at + 2] === 0xff ? { start: at, timeNs, isSuspect: at < this.#suspectUntil } : undefined;
    } else if (begun && marker === MARKER.end) {
      if (this.#give(begun, data.slice(begun.start, at + 2), pictures)) this.#endless = undefined;
      this.#begun = undefined;
    } else if (begun && marker >= 0xc0 && marker !== 0xff && (marker < 0xd0 || marker > 0xd7)) {
      return this.#passSegment(data, begun, marker);
    }
    this.#at = at + 1;
    return true;
  }

  /** A segment is passed by its length, since it may hold anything, even a whole thumbnail. */
  #passSegment(data: Uint8Array, begun: Begun, marker: number): boolean {
    const at = this.#at;
    if (at + 4 > data.length) return false;
    const end = at + 2 + Math.max(2, 256 * data[at + 2]! + data[at + 3]!);
    if (end >= data.length) return false;
    const isFrameHeader = marker <= 0xcf && !TABLE_MARKERS.includes(marker);
    // Other segments may hold a start marker by right, and then one of their own follows them.
    const isCut = (marker <= MARKER.scan || data[end] !== 0xff) && holdsStart(data.subarray(at, end + 2));
    if (isCut || (isFrameHeader && (begun.size !== undefined || end - at < 13))) {
      this.#begun = undefined;
      this.#suspectUntil = end;
      this.#at = at + 2;
      return true;
    }
    if (isFrameHeader) begun.size = new DataView(data.buffer, data.byteOffset).getUint32(at + 5);
    if (marker === MARKER.scan) begun.hasScan = begun.size !== undefined;
    this.#at = end;
    return true;
  }

  #endWithoutMarker(begun: Begun, bytes: Uint8Array, pictures: Picture[]): void {
    if (this.#endless === undefined || !begun.hasScan) return;
    this.#endless++;
    if (this.#endless < ENDLESS_PICTURES) return;
    // The boundary stays in it, and decoders ignore what follows the last block.
    const ended = new Uint8Array(bytes.length + 2);
    ended.set(bytes);
    ended.set([0xff, MARKER.end], bytes.length);
    this.#give(begun, ended, pictures);
  }

  #give({ size, hasScan, isSuspect, timeNs }: Begun, bytes: Uint8Array, pictures: Picture[]): boolean {
    if (!hasScan || (isSuspect && size !== this.#lastSize)) return false;
    this.#lastSize = size;
    pictures.push({ bytes, timeNs });
    return true;
  }

  /** Adds bytes, and forgets those that are done with. */
  #append(bytes: Uint8Array): void {
    if (this.#begun && this.#length - this.#begun.start > MAX_PICTURE_BYTES) this.#begun = undefined;
    const done = this.#begun?.start ?? this.#at;
    if (done > 0) this.#buffer.copyWithin(0, done, this.#length);
    this.#length -= done;
    this.#at -= done;
    this.#suspectUntil -= done;
    if (this.#begun) this.#begun.start = 0;
    if (this.#length + bytes.length > this.#buffer.length) {
      const larger = new Uint8Array(Math.ceil(1.5 * (this.#length + bytes.length)));
      larger.set(this.#buffer.subarray(0, this.#length));
      this.#buffer = larger;
    }
    this.#buffer.set(bytes, this.#length);
    this.#length += bytes.length;
  }
}

function holdsStart(bytes: Uint8Array): boolean {
  return bytes.some((byte, at) => byte === 0xff && bytes[at + 1] === MARKER.start && bytes[at + 2] === 0xff);
}
