// The footage that stand-in cameras send round and round, and the check that all of it comes through.
import assert from "node:assert/strict";
import { download, recorded } from "./media.ts";
import { output, run, tempFolder } from "./process.ts";
import type { TestServer } from "./server.ts";
import { until } from "./wait.ts";

export const FPS = 10;
const ENCODERS = {
  h264: "-c:v libx264 -preset ultrafast -tune zerolatency -g 5 -bsf:v h264_metadata=aud=insert -f h264",
  h265: "-c:v libx265 -preset ultrafast -tune zerolatency -x265-params keyint=5:open-gop=0:aud=1 -f hevc",
  mjpeg: "-pix_fmt yuvj420p -huffman default -f mjpeg",
};

/** Two seconds in which no two pictures are alike: the bytes of each frame, and ffmpeg's checksum of its picture. */
export async function clip(codec: keyof typeof ENCODERS, more = "") {
  await using folder = await tempFolder();
  const file = `${folder.path}/clip.${codec}`;
  const command = `-f lavfi -i testsrc2=s=160x120:r=${FPS}:d=2 -threads 1 ${ENCODERS[codec]} ${more}`;
  await output("ffmpeg", ...command.trim().split(" "), file);
  const text = Buffer.from(await Deno.readFile(file)).toString("latin1");
  const start = { h264: "\0\0\0\x01\x09", h265: "\0\0\0\x01\x46", mjpeg: "\xff\xd8" }[codec];
  const frames = text.split(start).slice(1).map((rest) => Buffer.from(start + rest, "latin1"));
  const { checksums } = await decode(["-i", file]);
  assert.equal(frames.length, 2 * FPS);
  return { codec, frames, checksums };
}

/** What ffmpeg makes of an input: each picture's checksum and time, and its complaints. */
export async function decode(input: string[], host: string[] = []) {
  const [program, ...args] = [...host, "ffmpeg", "-v", "error", "-threads", "1", ...input];
  const result = await run(program, [
    ...args,
    ..."-an -fps_mode passthrough -enc_time_base 1:90000 -f framecrc -".split(" "),
  ]);
  const rows = result.stdout.match(/^0,.*/gm)?.map((row) => row.split(/, */)) ?? [];
  return { checksums: rows.map((row) => row[5]), times: rows.map((row) => row[2] / 90000), complaints: result.stderr };
}

/** Whether ffmpeg, with no option but those that make it start sooner, gets pictures of the clip from a camera. */
export async function ffmpegPlays(url: string, { checksums }) {
  const played = await decode(["-analyzeduration", "1", "-fpsprobesize", "0", "-i", url, "-frames:v", "7"]);
  return played.checksums.length === 7 && checksums.includes(played.checksums.at(-1));
}

/**
 * Records each camera, until `isDone` too if it has that, and stops the server. Asserts that each file holds exactly its
 * clip's pictures, in order and with none missing.
 */
export async function assertRecordWhole(server: TestServer, cameras: Record<string, { clip; isDone?(): boolean }>) {
  const [ids, files] = [Object.keys(cameras), {}];
  await forEachCamera(ids, async (id) => {
    await server.ready(id);
    await server.call("POST", `/cameras/${id}/recording`);
    await recorded(server, id, 2);
    await until("the camera to have done all that it does", cameras[id].isDone ?? (() => true));
    files[id] = await download(server, await server.call("DELETE", `/cameras/${id}/recording`));
    assert.equal((await server.get(`/cameras/${id}`)).restarts, 0);
  }, ids.length);
  await server.stop();
  await forEachCamera(ids, async (id) => {
    const { checksums } = cameras[id].clip;
    const found = await decode(["-i", files[id]]);
    const places = found.checksums.map((checksum) => checksums.indexOf(checksum));
    const expected = places.map((_, index) => (Math.max(0, places[0]) + index) % checksums.length);
    assert.ok(places.length > FPS && `${places}` === `${expected}`, `it has the pictures ${places}`);
    assert.equal(found.complaints, "");
  });
}

/** Runs a check for each camera, a few at a time, and reports all that fail. */
export async function forEachCamera(ids: string[], check: (id: string) => Promise<unknown>, atOnce = 16) {
  const [waiting, failures] = [[...ids], []];
  await Promise.all(Array.from({ length: atOnce }, async () => {
    for (let id; (id = waiting.shift());) {
      await check(id).catch((error) => failures.push(`${id}: ${error.message} ${error.cause?.message ?? ""}`));
    }
  }));
  assert.ok(failures.length === 0, failures.join("\n"));
}

/** Calls `send` with each frame's number at its time, for at most five minutes. Gives a function that stops it. */
export function everyFrame(send: (number: number) => void) {
  const startMs = performance.now();
  let timer;
  const next = (number) => {
    const waitMs = Math.max(0, startMs + 1000 * (number + 1) / FPS - performance.now());
    if (number < 300 * FPS) timer = setTimeout(next, waitMs, number + 1);
    send(number);
  };
  timer = setTimeout(next, 0, 0);
  return () => clearTimeout(timer);
}
