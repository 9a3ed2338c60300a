import assert from "node:assert/strict";
import { probe } from "./ffmpeg.ts";
import { output, run, tempFolder } from "./process.ts";
import { fixture, type TestServer } from "./server.ts";
import { until } from "./wait.ts";

/** Fetches an item's file, or its thumbnail, into the server's folder, and gives the path. */
export async function download(server: TestServer, item, url = item.url) {
  const response = await fetch(server.url + url);
  assert.equal(response.status, 200);
  const path = `${server.folder}/${crypto.randomUUID()}.${url === item.url ? item.file.split(".").at(-1) : "jpg"}`;
  await Deno.writeFile(path, await response.bytes());
  return path;
}

/** What exiftool reads, once it has found nothing wrong. */
export async function exif(path: string) {
  const [tags] = JSON.parse(await output("exiftool", "-json", "-n", "-validate", "-warning", "-a", "-all", path));
  assert.equal(tags.Validate, "0 0 0", tags.Warning);
  return tags;
}

/** The red, green and blue in the middle of a picture, as ffmpeg decodes it. */
export async function colourOf(path: string) {
  const raw = `${path}.rgb`;
  await output(
    "ffmpeg",
    "-v",
    "error",
    "-xerror",
    "-i",
    path,
    "-vf",
    "format=rgb24,crop=1:1",
    "-f",
    "rawvideo",
    raw,
  );
  return [...await Deno.readFile(raw)];
}

/** Decodes a whole video, which must have no fault and start on a keyframe, and tells what it holds. */
export async function inspectVideo(path: string) {
  const decoding = await run("ffmpeg", [
    "-v",
    "error",
    "-i",
    path,
    "-fps_mode",
    "passthrough",
    "-enc_time_base",
    "1:90000",
    "-f",
    "null",
    "-",
  ]);
  assert.deepEqual([decoding.code, decoding.stderr], [0, ""]);
  const { streams: [{ codec_name, width, height }], format, packets } = await probe(
    path,
    "-show_streams",
    "-show_format",
    "-show_packets",
  );
  assert.match(packets[0].flags, /K/);
  const times = packets.map(({ pts_time }) => Number(pts_time));
  assert.ok(times[0] < 0.2 || format.format_name === "mpegts", `it starts at ${times[0]}`);
  return {
    codec: codec_name,
    size: `${width}x${height}`,
    seconds: Number(format.duration),
    frames: times.length,
    times,
  };
}

export function assertNear(actual: number, expected: number, tolerance: number) {
  assert.ok(Math.abs(actual - expected) <= tolerance, `${actual} is not within ${tolerance} of ${expected}`);
}

/** Waits until the present file of a recording holds that much. */
export function recorded(server: TestServer, camera: string, seconds: number) {
  return until(`${seconds} s of video`, async () => {
    const status = await server.get(`/cameras/${camera}/recording`);
    return status.state === "recording" && status.media.duration_s >= seconds && status;
  });
}

/** Builds test/fixtures/faults.c, and gives the environment that loads it, with the files that steer it. */
export async function faults() {
  const folder = await tempFolder();
  const library = `${folder.path}/faults.so`;
  await output("gcc", "-shared", "-fPIC", "-o", library, fixture("faults.c"), "-ldl");
  const names = ["slowDisk", "hungData", "slowSync", "pulled", "clock", "syncLog", "loopLog"];
  const files = Object.fromEntries(names.map((name) => [name, `${folder.path}/${name}`]));
  const variables = names.map((name) => [`FAULT_${name.replace(/[A-Z]/, "_$&").toUpperCase()}`, files[name]]);
  return { ...folder, ...files, env: { LD_PRELOAD: library, ...Object.fromEntries(variables) } };
}
