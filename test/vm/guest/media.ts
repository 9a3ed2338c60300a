import assert from "node:assert/strict";
import type { MediaItem } from "../../../src/model/media.ts";
import { run } from "./processes.ts";
import type { Server } from "./server.ts";

/** Takes a photo, and gives the path of a copy. */
export async function takePhoto(server: Server, id: string): Promise<string> {
  return await server.download(await server.request<MediaItem>("POST", `/cameras/${id}/photos`, {}));
}

/** What exiftool finds in a photo, with any complaint that it has. */
export async function tagsOf(file: string): Promise<Record<string, unknown>> {
  const tags = ["FileType", "ImageSize", "Make", "Model", "Warning", "Error"].map((tag) => `-${tag}`);
  const [{ SourceFile: _, ...found }] = JSON.parse(await run("exiftool", ["-json", ...tags, file]));
  return found;
}

/** A JPEG from the start of its compressed picture, which encoding it again would change. */
export async function scanOf(file: string): Promise<string> {
  const bytes = await Deno.readFile(file);
  const view = new DataView(bytes.buffer);
  let at = 2;
  while (view.getUint16(at) !== 0xffda) at += 2 + view.getUint16(at + 2);
  return bytes.subarray(at).toBase64();
}

/** Has ffprobe decode the whole of a recording, which must start on a keyframe and be as long as the server says. */
export async function assertPlayable(server: Server, item: MediaItem, size: string): Promise<void> {
  const entries = "stream=codec_name,width,height,nb_read_packets:format=duration:frame=key_frame";
  // The pixels are not looked at, and the guest is slow.
  const hurry = ["-threads", "1", "-skip_loop_filter", "all", "-fpsprobesize", "0"];
  const args = ["-v", "error", ...hurry, "-count_packets", "-show_entries", entries, "-of", "json"];
  const { streams: [stream], format, frames } = JSON.parse(
    await run("ffprobe", [...args, await server.download(item)]),
  );
  assert.equal(`${stream.codec_name} ${stream.width}x${stream.height}`, `h264 ${size}`);
  assert.equal(frames[0]?.key_frame, 1);
  assert.ok(frames.length > 1, "it has only one frame");
  assert.equal(frames.length, Number(stream.nb_read_packets));
  assert.ok(
    Math.abs(format.duration - item.duration_s!) < 0.3,
    `it lasts ${format.duration} s, not ${item.duration_s}`,
  );
}
