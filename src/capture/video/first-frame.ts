import { readAt, viewOf } from "../media/files.ts";

/** So many units are looked at. A frame's parameter sets and its first slices are among them. */
const UNITS_CHECKED = 24;

/**
 * Whether a part of a file holds H.264 or H.265 as containers pack it: units that each follow their length, and that
 * fill the part exactly. Whatever has been written over them all but never does.
 */
export async function holdsUnits(file: Deno.FsFile, start: number, end: number): Promise<boolean> {
  let at = start;
  for (let count = 0; count < UNITS_CHECKED && at < end; count++) {
    const bytes = await readAt(file, at, 5);
    // A unit's first bit is always 0.
    if (bytes.length < 5 || bytes[4]! >= 0x80 || viewOf(bytes).getUint32(0) === 0) return false;
    at += 4 + viewOf(bytes).getUint32(0);
  }
  return at > start && at <= end;
}
