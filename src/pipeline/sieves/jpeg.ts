// Keeps damaged JPEGs from all that follows. GStreamer's parser and its decoder both end their pipeline over some.
import { concat } from "../../base/bytes.ts";
import type { Rule } from "../../native/gstreamer/sieve.ts";
import { endOfBlocks } from "../bitstream/jpeg-scan.ts";
import { findJpeg, fitsRtp, hasOneScan, type JpegHeader, readJpeg } from "../bitstream/jpeg.ts";

const END_MARKER = Uint8Array.of(0xff, 0xd9);
/** A new layout that the picture's blocks do not bear out is believed when this many pictures in a row have it. */
const PICTURES_TO_BELIEVE = 2;
/** The most of an unfinished picture that is kept. */
const MAX_PICTURE_BYTES = 32e6;

/** What the pictures themselves tell of their format. */
export interface JpegFormat {
  width: number;
  height: number;
  beyondRtp: boolean;
}

/** For buffers that hold one picture each. `onFormat` is called before the first, and before each in a new format. */
export function wholePictures(onFormat: (format: JpegFormat) => void): Rule {
  let layout: string | undefined;
  let doubted = { layout: "", pictures: 0 };
  let beyondRtp = false;
  return (frame) => {
    const bytes = frame.bytes();
    const start = findJpeg(bytes);
    if (start < 0) return "drop";
    const { state, end, header } = readJpeg(bytes, start);
    const mended = header && state !== "whole" ? mend(bytes, start, header) : undefined;
    if (!header || state !== "whole" && !mended) return "drop";

    const { process, width, height, components } = header;
    // It never changes back, since a camera that makes its tables for each picture may hit on the standard ones.
    const isBeyond: boolean = beyondRtp || !fitsRtp(header);
    const own = JSON.stringify([process, width, height, components, isBeyond]);
    if (own !== layout) {
      // Damage to a header must not pass for a change of format, which would begin a new file.
      doubted = { layout: own, pictures: doubted.layout === own ? doubted.pictures + 1 : 1 };
      const isInDoubt = layout !== undefined && doubted.pictures < PICTURES_TO_BELIEVE && hasOneScan(header);
      if (isInDoubt && !fillsItsSize(bytes, header, end)) return "drop";
      layout = own;
      beyondRtp = isBeyond;
      onFormat({ width, height, beyondRtp });
    }
    doubted.pictures = 0;
    if (mended) return { bytes: mended };
    return start === 0 ? "pass" : { bytes: bytes.subarray(start, end) };
  };
}

/** For the input of a description's own parser or decoder, where a picture may come in any number of buffers. */
export function wholePicturesInStream(): Rule {
  const judge = wholePictures(() => {});
  let pieces: Uint8Array[] = [];
  let pendingBytes = 0;
  return (frame) => {
    const fresh = frame.bytes();
    let pictures: Uint8Array[] = [];
    let rest = fresh;
    if (pieces.length === 0 || hasBoundary(fresh)) {
      const bytes = pieces.length === 0 ? fresh : concat([...pieces, fresh]);
      pieces = [];
      pendingBytes = 0;
      rest = bytes.subarray(takePictures(bytes, pictures));
      pictures = pictures.filter((picture) => judge({ ...frame, bytes: () => picture }) !== "drop");
      if (bytes === fresh && pictures[0]?.length === fresh.length && pictures[0].buffer === fresh.buffer) return "pass";
    }
    pendingBytes += rest.length;
    if (pendingBytes > MAX_PICTURE_BYTES) pieces = [];
    else if (rest.length > 0) pieces.push(rest.slice());
    return pictures.length === 0 ? "drop" : { bytes: concat(pictures) };
  };
}

/** Adds the whole pictures to the list, and gives the place from which the bytes may yet become one. */
function takePictures(bytes: Uint8Array, pictures: Uint8Array[]): number {
  let at = 0;
  for (let start = findJpeg(bytes); start >= 0; start = findJpeg(bytes, at)) {
    const { state, end, header } = readJpeg(bytes, start);
    const picture = state === "whole" ? bytes.subarray(start, end) : header && mend(bytes, start, header);
    if (state === "cut" && !picture) return start;
    if (picture) pictures.push(picture);
    at = end;
  }
  // The bytes may end within a start marker.
  return Math.max(at, bytes.length - 2);
}

/** Whether a picture may start or end in these bytes. */
function hasBoundary(bytes: Uint8Array): boolean {
  const isBoundary = (byte: number | undefined) => byte === 0xd8 || byte === 0xd9;
  for (let at = bytes.indexOf(0xff); at >= 0; at = bytes.indexOf(0xff, at + 1)) {
    if (isBoundary(bytes[at + 1])) return true;
  }
  return isBoundary(bytes[0]);
}

/** Some cameras send no end marker. Gives the picture with one, if nothing else is missing. */
function mend(bytes: Uint8Array, start: number, header: JpegHeader): Uint8Array | undefined {
  const end = hasOneScan(header) ? endOfBlocks(bytes, header) : undefined;
  return end === undefined ? undefined : concat([bytes.subarray(start, end), END_MARKER]);
}

function fillsItsSize(bytes: Uint8Array, header: JpegHeader, end: number): boolean {
  const blocksEnd = endOfBlocks(bytes, header);
  return blocksEnd !== undefined && end - blocksEnd <= 2 * END_MARKER.length;
}
