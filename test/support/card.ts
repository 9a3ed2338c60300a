// A test card whose red grows to the right and whose green grows downwards, so that each pixel tells where it came from.
import assert from "node:assert/strict";
import { probe } from "./ffmpeg.ts";
import { output, tempFolder } from "./process.ts";

const GRID = 8;
/** Of 255. Turning, cutting or zooming wrongly is off by far more. */
const TOLERANCE = 14;

/** The pixels of a video's or an image's first picture, through ffmpeg's filters. */
export async function pixelsOf(input: string, filters: string) {
  await using folder = await tempFolder();
  const transport = input.startsWith("rtsp:") ? ["-rtsp_transport", "tcp", "-timeout", "20000000"] : [];
  const from = [...transport, "-analyzeduration", "0", "-fpsprobesize", "0", "-threads", "1", "-i", input];
  await output(
    "ffmpeg",
    "-v",
    "error",
    ...from,
    "-frames:v",
    "1",
    "-vf",
    filters,
    "-f",
    "rawvideo",
    `${folder.path}/raw`,
  );
  return [...await Deno.readFile(`${folder.path}/raw`)];
}

export async function sizeOf(input: string) {
  const transport = input.startsWith("rtsp:") ? ["-rtsp_transport", "tcp"] : [];
  const { streams: [{ width, height }] } = await probe(input, ...transport, "-analyzeduration", "1", "-show_streams");
  return `${width}x${height}`;
}

/** Paints the card, at 320x240. */
export async function testCard() {
  const folder = await tempFolder();
  const file = `${folder.path}/card.png`;
  const paint = "nullsrc=s=320x240,format=gbrp,geq=r=255*X/W:g=255*Y/H:b=64";
  await output("ffmpeg", "-v", "error", "-f", "lavfi", "-i", paint, "-frames:v", "1", "-pix_fmt", "rgb24", file);
  const gridOf = (input: string, filters: string) =>
    pixelsOf(input, `${filters},format=rgb24,scale=${GRID}:${GRID}:flags=area`);
  const description =
    `filesrc location=${file} ! pngdec ! videoconvert ! video/x-raw,format=I420,colorimetry=bt601 ! ` +
    "imagefreeze is-live=true ! video/x-raw,framerate=15/1";
  return {
    ...folder,
    description,
    /** For a `source`. `tail` follows the raw frames. */
    source: (tail = "") => `gst:${description} ${tail}`,
    /** Fails unless the input shows what ffmpeg's `filters` make of the card. */
    async assertShown(input: string, filters = "null") {
      const [seen, expected] = await Promise.all([gridOf(input, "null"), gridOf(file, filters)]);
      assert.equal(seen.length, 3 * GRID * GRID);
      const worst = Math.max(...seen.map((value, index) => Math.abs(value - expected[index])));
      assert.ok(worst <= TOLERANCE, `${input} differs by ${worst} from the card through ${filters}`);
    },
  };
}
