// Reads from a photo what the media index knew of it: its size, and the pose that exif.ts wrote.
import type { Position } from "../../model/media.ts";
import { cameraAttitude } from "../geo/rotation.ts";
import { readAt, viewOf } from "../media/files.ts";
import type { Pose } from "../telemetry.ts";
import { examineImage, tagsOf } from "./image-file.ts";

/** Room for our own tags with the largest maker note. */
const HEAD_BYTES = 64 * 1024;
const TAIL_BYTES = 16;
const MAX_PHOTO_BYTES = 256e6;
/** As the items of the index have them. */
const DECIMALS = { degrees: 8, metres: 3 };

/** Reads a photo's size and pose, leaving out senseless tags. Gives undefined if it is no whole JPEG or PNG. */
export async function readPhoto(
  path: string,
  sizeBytes: number,
): Promise<{ width: number; height: number } & Pose | undefined> {
  using file = await Deno.open(path);
  // A card of large photos would take hours to read whole, and the middle of a file tells nothing.
  let bytes = await readAt(file, 0, Math.min(sizeBytes, HEAD_BYTES + TAIL_BYTES));
  if (bytes.length < sizeBytes) bytes.set(await readAt(file, sizeBytes - TAIL_BYTES, TAIL_BYTES), HEAD_BYTES);
  if (!examineImage(bytes) && sizeBytes < MAX_PHOTO_BYTES) bytes = await readAt(file, 0, sizeBytes);
  const size = examineImage(bytes);
  return size && { ...size, ...poseOf(bytes) };
}

function poseOf(bytes: Uint8Array): Pose {
  const { exif, xmp } = tagsOf(bytes);
  const text = new TextDecoder().decode(xmp);
  const [roll_deg, pitch_deg, yaw_deg, relative_altitude_m] = ["Roll", "Pitch", "Yaw", "AboveGroundAltitude"]
    .map((name) => new RegExp(` Camera:${name}="(-?\\d{1,9}\\.\\d+)"`).exec(text)?.[1])
    .map((value) => value === undefined ? undefined : Number(value));
  const position = exif && positionOf(viewOf(exif));
  const turned = roll_deg !== undefined && pitch_deg !== undefined && yaw_deg !== undefined;
  return {
    position: position && { ...position, relative_altitude_m },
    attitude: turned ? cameraAttitude({ roll_deg, pitch_deg, yaw_deg }) : undefined,
  };
}

function positionOf(tiff: DataView): Omit<Position, "relative_altitude_m"> | undefined {
  /** Where the value of a directory's entry is, or else its offset. */
  const entry = (directory: number, tag: number) => {
    for (let index = 0; index < tiff.getUint16(directory); index++) {
      if (tiff.getUint16(directory + 2 + 12 * index) === tag) return directory + 10 + 12 * index;
    }
    throw new RangeError(`there is no tag ${tag}`);
  };
  try {
    if (tiff.getUint32(0) !== 0x4d4d002a) return undefined;
    const gps = tiff.getUint32(entry(tiff.getUint32(4), 0x8825));
    /** Each value follows the tag that has its sign. */
    const signed = (tag: number, negative: number, parts: number, decimals: number) => {
      const at = tiff.getUint32(entry(gps, tag));
      let value = 0;
      for (let part = 0; part < parts; part++) {
        value += tiff.getUint32(at + 8 * part) / tiff.getUint32(at + 8 * part + 4) / 60 ** part;
      }
      return Number((tiff.getUint8(entry(gps, tag - 1)) === negative ? -value : value).toFixed(decimals));
    };
    const latitude = signed(2, "S".charCodeAt(0), 3, DECIMALS.degrees);
    const longitude = signed(4, "W".charCodeAt(0), 3, DECIMALS.degrees);
    const altitude_m = signed(6, 1, 1, DECIMALS.metres);
    const sound = Math.abs(latitude) <= 90 && Math.abs(longitude) <= 180 && Number.isFinite(altitude_m);
    return sound ? { latitude, longitude, altitude_m } : undefined;
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
  }
}
