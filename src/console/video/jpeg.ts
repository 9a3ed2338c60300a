// Video as JPEG pictures on a canvas. An <img> could play MJPEG too, but would not tell when it has stopped.
import { api, cameraPath } from "../state/api.ts";
import type { Frames, OnFrames } from "./meter.ts";

const WIDTH = 960;
const FPS = 15;
/** A browser has six connections to one server, and the events and the shutter need theirs. */
const MAX_STREAMS = 3;
const SNAPSHOT_PAUSE_MS = 500;
const MAX_HEAD_BYTES = 512;

let streams = 0;

/** Draws a camera until `signal` aborts. It rejects when the pictures end. */
export async function playJpeg(
  camera: string,
  canvas: HTMLCanvasElement,
  signal: AbortSignal,
  onFrames: OnFrames,
): Promise<void> {
  const draw = async (jpeg: Blob, via: Frames["via"]) => {
    const picture = await createImageBitmap(jpeg);
    const { width, height } = picture;
    if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
    canvas.getContext("2d")!.drawImage(picture, 0, 0);
    picture.close();
    if (!signal.aborted) onFrames({ via, frames: 1, bytes: jpeg.size });
  };
  while (streams >= MAX_STREAMS) {
    const reply = await api.request(cameraPath(camera, "snapshot"), { signal, query: { width: WIDTH } });
    await draw(await reply.blob(), "Snapshots");
    await new Promise((resolve) => setTimeout(resolve, SNAPSHOT_PAUSE_MS));
  }
  streams++;
  try {
    const reply = await api.request(cameraPath(camera, "mjpeg"), { signal, query: { width: WIDTH, fps: FPS } });
    for await (const jpeg of newestParts(reply.body!.getReader())) await draw(jpeg, "MJPEG");
    throw new Error("the server ended the video");
  } finally {
    streams--;
  }
}

/** Of the parts that have arrived together, only the last, so that a slow device does not fall behind. */
async function* newestParts(reader: ReadableStreamDefaultReader<Uint8Array>): AsyncGenerator<Blob> {
  let held = new Uint8Array();
  while (true) {
    const { value: chunk } = await reader.read();
    if (!chunk) return;
    const joined = new Uint8Array(held.length + chunk.length);
    joined.set(held);
    joined.set(chunk, held.length);
    held = joined;
    let newest;
    for (let part = firstPart(held); part; part = firstPart(held)) {
      newest = held.subarray(part.start, part.end);
      held = held.subarray(part.end);
    }
    if (newest) yield new Blob([newest], { type: "image/jpeg" });
  }
}

function firstPart(bytes: Uint8Array): { start: number; end: number } | undefined {
  const head = String.fromCharCode(...bytes.subarray(0, MAX_HEAD_BYTES));
  const found = /content-length: *(\d+)[^]*?\r\n\r\n/i.exec(head);
  if (!found) return undefined;
  const start = found.index + found[0].length;
  const end = start + Number(found[1]);
  return end <= bytes.length ? { start, end } : undefined;
}
