/**
 * The USB descriptors of a webcam, after the USB Video Class 1.0 and its frame-based payload.
 *
 * @module
 */

/** A format, by the extension of its frames' files. With `-hd` it has a second size. */
export type Codec = `${"jpg" | "h264"}${"" | "-hd"}`;

/** A frame size, with the folder of its clip. */
export interface Size {
  width: number;
  height: number;
  fps: number;
  folder: string;
}

const SIZES: Size[] = [
  { width: 640, height: 360, fps: 30, folder: "." },
  { width: 1280, height: 720, fps: 5, folder: "hd" },
];

export const sizesOf = (codec: Codec): Size[] => SIZES.slice(0, codec.endsWith("-hd") ? 2 : 1);

export const u16 = (n: number): number[] => [n & 255, n >> 8 & 255];
export const u32 = (n: number): number[] => [...u16(n), ...u16(n >> 16)];

/** In units of 100 ns. */
export const frameInterval = ({ fps }: Size): number[] => u32(Math.floor(1e7 / fps));
export const maxFrameBytes = ({ width, height }: Size): number[] => u32(width * height * 2);
export const CAMERA_TERMINAL = 1;
export const PROCESSING_UNIT = 2;

/** Exposure mode, exposure time, focus, zoom and autofocus. */
const CAMERA_CONTROLS = u32(1 << 1 | 1 << 3 | 1 << 5 | 1 << 9 | 1 << 17).slice(0, 3);
const FIRST_OUTPUT_TERMINAL = 3;
const TYPE = { device: 1, configuration: 2, string: 3, interface: 4, endpoint: 5, association: 11, class: 0x24 };
const VIDEO_CLASS = 14;
const H264_GUID = [0x48, 0x32, 0x36, 0x34, 0, 0, 0x10, 0, 0x80, 0, 0, 0xaa, 0, 0x38, 0x9b, 0x71];

/** Puts the length in front of a descriptor's fields. */
function descriptor(...fields: (number | number[])[]): number[] {
  return [fields.flat().length + 1, ...fields.flat()];
}

function text(value: string): number[] {
  return descriptor(TYPE.string, ...[...value].map((letter) => u16(letter.charCodeAt(0))));
}

/** A format and its frame sizes. */
function format(codec: Codec, index: number): number[] {
  const jpeg = codec.startsWith("jpg");
  const frames = sizesOf(codec).map((size, i) => {
    const common = [i + 1, 0, u16(size.width), u16(size.height), u32(1e6), u32(1e7)].flat();
    const interval = frameInterval(size);
    return jpeg
      ? descriptor(TYPE.class, 7, common, maxFrameBytes(size), interval, 1, interval)
      : descriptor(TYPE.class, 0x11, common, interval, 1, u32(0), interval);
  });
  const header = jpeg
    ? descriptor(TYPE.class, 6, index, frames.length, 1, 1, 0, 0, 0, 0)
    : descriptor(TYPE.class, 0x10, index, frames.length, H264_GUID, 16, 1, 0, 0, 0, 0, 1);
  return [header, ...frames].flat();
}

/** Interface 0: a camera, a processing unit with brightness alone, and an output for each stream. */
function controlInterface(streams: Codec[][]): number[] {
  const units = [
    descriptor(TYPE.class, 2, CAMERA_TERMINAL, u16(0x201), 0, 0, u16(0), u16(0), u16(0), 3, CAMERA_CONTROLS),
    descriptor(TYPE.class, 5, PROCESSING_UNIT, CAMERA_TERMINAL, u16(0), 2, 1, 0, 0),
    ...streams.map((_, i) => descriptor(TYPE.class, 3, FIRST_OUTPUT_TERMINAL + i, u16(0x101), 0, PROCESSING_UNIT, 0)),
  ].flat();
  const length = u16(12 + streams.length + units.length);
  return [
    descriptor(TYPE.interface, 0, 0, 0, VIDEO_CLASS, 1, 0, 2),
    descriptor(TYPE.class, 1, u16(0x100), length, u32(48e6), streams.length, streams.map((_, i) => i + 1)),
    units,
  ].flat();
}

/** Stream `i` is interface `i + 1`, and has the bulk endpoint of the same number. */
function streamingInterface(codecs: Codec[], i: number): number[] {
  const formats = codecs.flatMap((codec, index) => format(codec, index + 1));
  const length = u16(13 + codecs.length + formats.length);
  const [endpoint, terminal] = [0x81 + i, FIRST_OUTPUT_TERMINAL + i];
  return [
    descriptor(TYPE.interface, i + 1, 0, 1, VIDEO_CLASS, 2, 0, 0),
    descriptor(TYPE.class, 1, codecs.length, length, endpoint, 0, terminal, 0, 0, 0, 1, codecs.map(() => 0)),
    formats,
    descriptor(TYPE.endpoint, endpoint, 2, u16(512), 0),
  ].flat();
}

/** The descriptors, by the `wValue` of the request for each. Each stream becomes a capture node. */
export function descriptors(serial: string, streams: Codec[][]): Record<number, number[]> {
  const interfaces = [
    descriptor(TYPE.association, 0, streams.length + 1, VIDEO_CLASS, 3, 0, 2),
    controlInterface(streams),
    ...streams.map(streamingInterface),
  ].flat();
  const configuration = descriptor(TYPE.configuration, u16(9 + interfaces.length), streams.length + 1, 1, 0, 0x80, 250);
  // 1209:0001 is pid.codes' id for tests.
  const product = [u16(0x1209), u16(1), u16(0x100)].flat();
  return {
    0x100: descriptor(TYPE.device, u16(0x200), 0xef, 2, 1, 64, product, 1, 2, serial ? 3 : 0, 1),
    0x200: [...configuration, ...interfaces],
    0x300: descriptor(TYPE.string, u16(0x409)),
    0x301: text("Test"),
    0x302: text("Test Camera"),
    0x303: text(serial),
  };
}
