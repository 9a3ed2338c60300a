import { output, tempFolder } from "./process.ts";

/** JPEGs from ffmpeg, of its test picture unless `paint` names another. */
export async function jpegsOf(options: string, { count = 1, paint = "testsrc2=s=160x120" } = {}) {
  await using folder = await tempFolder();
  const args = `-v error -f lavfi -i ${paint} -frames:v ${count} ${options} -start_number 0`.split(" ");
  await output("ffmpeg", ...args, `${folder.path}/%d.jpg`);
  return await Promise.all(Array.from({ length: count }, (_, index) => Deno.readFile(`${folder.path}/${index}.jpg`)));
}

/** One JPEG of SMPTE bars from libjpeg, by way of GStreamer, in a pixel format such as `Y42B`. */
export async function libjpegOf(format: string) {
  await using folder = await tempFolder();
  const description = `videotestsrc num-buffers=1 ! video/x-raw,format=${format},width=160,height=120 ! jpegenc`;
  await output("gst-launch-1.0", ...description.split(" "), "!", "filesink", `location=${folder.path}/a`);
  return await Deno.readFile(`${folder.path}/a`);
}

/** Where a marker first is. */
export const markerAt = (jpeg: Uint8Array, marker: number) =>
  jpeg.findIndex((byte, at) => byte === 0xff && jpeg[at + 1] === marker);

/** As many USB cameras send it. */
export function withoutTables(jpeg: Uint8Array) {
  const at = markerAt(jpeg, 0xc4);
  if (at < 0) return jpeg;
  return withoutTables(
    Uint8Array.of(...jpeg.subarray(0, at), ...jpeg.subarray(at + 2 + jpeg[at + 2] * 256 + jpeg[at + 3])),
  );
}

const middleOf = (jpeg: Uint8Array) => markerAt(jpeg, 0xda) + jpeg.length >> 1;

/** What a loose cable or a weak link does to a picture. */
export const DAMAGE: Record<string, (jpeg: Uint8Array) => Uint8Array> = {
  cut: (jpeg) => jpeg.slice(0, middleOf(jpeg)),
  cutInHeader: (jpeg) => jpeg.slice(0, markerAt(jpeg, 0xc0) + 5),
  headerOnly: (jpeg) => jpeg.slice(0, markerAt(jpeg, 0xda) + 14),
  garbage: (jpeg) => jpeg.map((_, at) => at * 167 + (at >> 3)),
  empty: () => new Uint8Array(0),
  otherSize: (jpeg) => jpeg.with(markerAt(jpeg, 0xc0) + 7, 3),
  strayMarker: (jpeg) => jpeg.with(middleOf(jpeg), 0xff).with(middleOf(jpeg) + 1, 0xc0),
  holed: (jpeg) => Uint8Array.of(...jpeg.subarray(0, middleOf(jpeg) - 400), ...jpeg.subarray(middleOf(jpeg))),
};
