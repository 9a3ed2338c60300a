// EXIF 2.32 and XMP for a photo.
import type { Picture } from "../../plugin/capture.ts";
import { bearingOf, mappingAttitude } from "../geo/rotation.ts";
import type { CameraFacts } from "../services.ts";
import type { Pose } from "../telemetry.ts";

/** The largest maker note. A JPEG's EXIF must fit into one segment of 64 KiB, with all other tags. */
export const MAX_MAKER_NOTE_BYTES = 32 * 1024;

const MAX_EXPOSURE_S = 86_400;
/** EXIF writes this for any greater speed. */
const MAX_ISO = 65_535;

/** What a photo's metadata tell. */
export interface PhotoFacts extends Pose {
  camera: CameraFacts;
  takenAtMs: number;
  width: number;
  height: number;
  makerNote?: Uint8Array;
  /** Undefined for a camera without one. */
  flashFired?: boolean;
  exposure?: Picture["exposure"];
}

interface Field {
  type: number;
  count: number;
  bytes: Uint8Array;
}

/** By tag. A nested directory is pointed to. */
type Directory = { [tag: number]: Field | { directory: Directory } | undefined };

const encoder = new TextEncoder();

function numbers(type: number, size: 2 | 4, values: number[], count = values.length): Field {
  const view = new DataView(new ArrayBuffer(size * values.length));
  values.forEach((value, index) => view[size === 2 ? "setUint16" : "setUint32"](size * index, value));
  return { type, count, bytes: new Uint8Array(view.buffer) };
}

const octets = (...values: number[]): Field => ({ type: 1, count: values.length, bytes: Uint8Array.from(values) });
const opaque = (bytes: Uint8Array): Field => ({ type: 7, count: bytes.length, bytes });
const short = (value: number) => numbers(3, 2, [value]);
const long = (value: number) => numbers(4, 4, [value]);

function text(value: string): Field {
  const bytes = encoder.encode(`${value.replace(/\p{Cc}/gu, " ").slice(0, 200)}\0`);
  return { type: 2, count: bytes.length, bytes };
}

function rationals(...values: number[]): Field {
  const pairs = values.flatMap((value) => {
    // The numerator must fit into 32 bits.
    const precision = value < 4000 ? 1e6 : 100;
    const denominator = Number.isInteger(value) ? 1 : precision;
    return [Math.round(value * denominator), denominator];
  });
  return numbers(5, 4, pairs, values.length);
}

/** The TIFF structure that JPEG's APP1 and PNG's eXIf both hold. Times are UTC, and say so. */
export function buildExif(facts: PhotoFacts): Uint8Array {
  const { camera, width, height, makerNote, flashFired } = facts;
  const { focal_length_mm: focal, sensor_width_mm: sensorWidth, sensor_height_mm: sensorHeight } = camera;
  const [date, clock, fraction] = new Date(facts.takenAtMs).toISOString().split(/[T.Z]/) as [string, string, string];
  const [time, zone, subSecond] = [`${date.replaceAll("-", ":")} ${clock}`, "+00:00", fraction].map(text);
  const pixelsPerCm = (pixels: number, mm?: number) => mm ? rationals(10 * pixels / mm) : undefined;
  const { time_s = 0, iso = 0 } = facts.exposure ?? {};
  const exif: Directory = {
    0x829a: time_s >= 1e-6 && time_s < MAX_EXPOSURE_S ? rationals(time_s) : undefined,
    0x8827: iso >= 1 ? short(Math.min(Math.round(iso), MAX_ISO)) : undefined,
    0x9000: opaque(encoder.encode("0232")),
    0x9003: time,
    0x9004: time,
    0x9010: zone,
    0x9011: zone,
    0x9012: zone,
    0x9101: opaque(Uint8Array.of(1, 2, 3, 0)),
    0x9209: flashFired === undefined ? undefined : short(Number(flashFired)),
    0x920a: focal ? rationals(focal) : undefined,
    0x927c: makerNote?.length ? opaque(makerNote) : undefined,
    0x9290: subSecond,
    0x9291: subSecond,
    0x9292: subSecond,
    0xa000: opaque(encoder.encode("0100")),
    0xa001: short(1),
    0xa002: long(width),
    0xa003: long(height),
    0xa20e: pixelsPerCm(width, sensorWidth),
    0xa20f: pixelsPerCm(height, sensorHeight) ?? pixelsPerCm(width, sensorWidth),
    0xa210: sensorWidth || sensorHeight ? short(3) : undefined,
    0xa431: camera.serial ? text(camera.serial) : undefined,
  };
  const root: Directory = {
    0x010f: text(camera.vendor || "Unknown"),
    0x0110: text(camera.model || camera.name),
    0x0112: short(1),
    0x011a: rationals(72),
    0x011b: rationals(72),
    0x0128: short(2),
    0x0131: text("camera-manager"),
    0x0132: time,
    0x0213: short(1),
    0x8769: { directory: exif },
    0x8825: facts.position && { directory: gpsDirectory(facts, date, `${clock}.${fraction}`) },
  };
  return Uint8Array.from([0x4d, 0x4d, 0, 42, 0, 0, 0, 8, ...layOut(root, 8)]);
}

function gpsDirectory({ position, attitude }: PhotoFacts, date: string, clock: string): Directory {
  const { latitude, longitude, altitude_m } = position!;
  const degrees = (value: number) => {
    // Rounded once, so that no part comes out as 60.
    const seconds = Math.round(Math.abs(value) * 3600e6) / 1e6;
    return rationals(Math.floor(seconds / 3600), Math.floor(seconds % 3600 / 60), seconds % 60);
  };
  return {
    0x00: octets(2, 3, 0, 0),
    0x01: text(latitude < 0 ? "S" : "N"),
    0x02: degrees(latitude),
    0x03: text(longitude < 0 ? "W" : "E"),
    0x04: degrees(longitude),
    0x05: octets(Number(altitude_m < 0)),
    0x06: rationals(Math.abs(altitude_m)),
    0x07: rationals(...clock.split(":").map(Number)),
    0x10: attitude && text("T"),
    0x11: attitude && rationals(Math.round(bearingOf(attitude) * 100) % 36000 / 100),
    0x12: text("WGS-84"),
    0x1d: text(date.replaceAll("-", ":")),
  };
}

/** A directory that starts at `offset`, followed by the values that do not fit into its entries. */
function layOut(directory: Directory, offset: number): number[] {
  // Integer keys come in rising order, as TIFF demands.
  const entries = Object.entries(directory).filter(([, value]) => value);
  const table = [...short(entries.length).bytes];
  let values: number[] = [];
  for (const [tag, value] of entries) {
    const at = offset + 2 + 12 * entries.length + 4 + values.length;
    const { type, count, bytes } = "directory" in value! ? long(at) : value!;
    table.push(...short(Number(tag)).bytes, ...short(type).bytes, ...long(count).bytes);
    table.push(...bytes.length > 4 ? long(at).bytes : [...bytes, 0, 0, 0].slice(0, 4));
    if ("directory" in value!) values = values.concat(layOut(value.directory, at));
    else if (bytes.length > 4) values = values.concat([...bytes], bytes.length % 2 ? [0] : []);
  }
  return table.concat([0, 0, 0, 0], values);
}

/** The attitude and height, in Pix4D's tags, which OpenDroneMap reads. Their pitch is 0 straight down. */
export function buildXmp({ attitude, position }: Pose): Uint8Array | undefined {
  if (!attitude && position?.relative_altitude_m === undefined) return undefined;
  const { yaw_deg, pitch_deg, roll_deg } = attitude ? mappingAttitude(attitude) : {};
  const tags = {
    Yaw: yaw_deg,
    Pitch: pitch_deg,
    Roll: roll_deg,
    AboveGroundAltitude: position?.relative_altitude_m,
  };
  const attributes = Object.entries(tags).filter(([, value]) => value !== undefined)
    .map(([name, value]) => ` Camera:${name}="${value!.toFixed(3)}"`).join("");
  return encoder.encode(
    '<?xpacket begin="\uFEFF" id="W5M0MpCehiHzreSzNTczkc9d"?><x:xmpmeta xmlns:x="adobe:ns:meta/">' +
      '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">' +
      `<rdf:Description rdf:about="" xmlns:Camera="http://pix4d.com/camera/1.0/"${attributes}/>` +
      '</rdf:RDF></x:xmpmeta><?xpacket end="w"?>',
  );
}
