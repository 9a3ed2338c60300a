/**
 * The uncompressed formats of a RealSense camera, with one still frame each: four upright bands.
 *
 * @module
 */

/** Small and slow, for emulation. The height is odd, as the R200's is: its last row holds status data. */
export const STEREO_SIZE = { width: 96, height: 65, fps: 5, folder: "" };

/** The brightness of each band. */
export const INFRARED = { left: [30, 90, 150, 210], right: [220, 160, 100, 40], grey: [200, 50, 200, 50] };

const band = (x: number): number => Math.floor(4 * x / STEREO_SIZE.width);

/** In millimetres: no data, near, middle and far. It varies by row, so that the low byte matters too. */
export function depthAt(x: number, y: number): number {
  return band(x) === 0 ? 0 : [230, 2118, 40_000][band(x) - 1]! + y;
}

/** By codec: the start of its GUID, and the bytes of one pixel. */
export const STEREO_FORMATS: Record<string, { name: string; pixel(x: number, y: number): number[] }> = {
  z16: { name: "Z16 ", pixel: (x, y) => [depthAt(x, y) & 255, depthAt(x, y) >> 8] },
  y8i: { name: "Y8I ", pixel: (x) => [INFRARED.left[band(x)]!, INFRARED.right[band(x)]!] },
  yuyv: { name: "YUY2", pixel: () => [128, 128] },
  grey: { name: "Y8  ", pixel: (x) => [INFRARED.grey[band(x)]!] },
};

export function stereoFrame(codec: string): Uint8Array {
  const { width, height } = STEREO_SIZE;
  const { pixel } = STEREO_FORMATS[codec]!;
  return new Uint8Array(
    Array.from({ length: width * height }, (_, i) => pixel(i % width, Math.floor(i / width))).flat(),
  );
}
