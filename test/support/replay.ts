import { createSocket } from "node:dgram";
import { concat } from "../../src/base/bytes.ts";
import { pause } from "../../src/base/time.ts";
import { output, tempFolder } from "./process.ts";
import { fixture } from "./server.ts";

const RTP_FPS = 25;

export const REPLAY_PLUGIN = `plugins = ["${fixture("replay-plugin.ts")}"]\n`;

/** The table of a camera that plays these frames by a plan; see test/fixtures/replay-plugin.ts. */
export async function replay(folder: string, id: string, frames: Uint8Array[], plan: object, more = "") {
  await Deno.mkdir(`${folder}/${id}`);
  for (const [index, frame] of frames.entries()) await Deno.writeFile(`${folder}/${id}/${index}`, frame);
  return `[cameras.${id}]\nsource = "replay:${folder}/${id}"\noptions.plan = '${JSON.stringify(plan)}'\n${more}\n`;
}

/** The frames that ffmpeg's x264 or x265 makes of a picture, each in byte-stream form. */
export async function encode(codec: "h264" | "h265", paint: string, params: string) {
  await using folder = await tempFolder();
  const encoder = codec === "h264" ? "libx264 -x264-params " : "libx265 -x265-params log-level=none:";
  const format = codec === "h264" ? "h264" : "hevc";
  const args = `-v error -f lavfi -i ${paint} -pix_fmt yuv420p -preset ultrafast -threads 1 -c:v ${encoder}` +
    `aud=1:scenecut=0:${params} -f ${format} ${folder.path}/clip`;
  await output("ffmpeg", ...args.split(" "));
  const frames: Uint8Array[][] = [];
  for (const unit of unitsOf(await Deno.readFile(`${folder.path}/clip`))) {
    if (typeOf(unit, codec) === (codec === "h264" ? 9 : 35) || frames.length === 0) frames.push([]);
    frames.at(-1).push(unit);
  }
  return frames.map(concat);
}

/** Each with its three-byte start code. */
export function unitsOf(bytes: Uint8Array) {
  const starts = [...bytes.keys()].filter((at) => bytes[at] === 0 && bytes[at + 1] === 0 && bytes[at + 2] === 1);
  return starts.map((at, index) => bytes.subarray(at, starts[index + 1]));
}

export const typeOf = (unit: Uint8Array, codec: string) => codec === "h264" ? unit[3] & 31 : unit[3] >> 1;

/** A frame without the units of these types. */
export function without(frame: Uint8Array, codec: string, types: number[]) {
  return concat(unitsOf(frame).filter((unit) => !types.includes(typeOf(unit, codec))));
}

/**
 * Sends frames by RTP, once. `stepOf` gives how far a frame's time is from the first's, in frames, and `loses` tells
 * which of a frame's units never arrive.
 */
export function sendRtp(url: string, codec: string, frames: Uint8Array[], options = {}) {
  const { stepOf = (index) => index, loses = (_frame, _unit) => false } = options;
  const socket = createSocket("udp4");
  let [sequence, isOver] = [0, false];
  const send = (packet) =>
    new Promise((resolve) => socket.send(packet, Number(new URL(url).port), "127.0.0.1", resolve));
  const sending = (async () => {
    const startMs = performance.now();
    for (let index = 0; index < frames.length && !isOver; index++) {
      const units = unitsOf(frames[index]).filter((unit) => typeOf(unit, codec) !== (codec === "h264" ? 9 : 35));
      for (const [place, unit] of units.entries()) {
        const header = new DataView(new ArrayBuffer(12));
        header.setUint16(0, place === units.length - 1 ? 0x80e0 : 0x8060);
        header.setUint16(2, sequence++);
        header.setUint32(4, 90_000 + stepOf(index) * 90_000 / RTP_FPS);
        const packet = concat([new Uint8Array(header.buffer), unit.subarray(3, unit.findLastIndex(Boolean) + 1)]);
        if (!loses(index, place)) await send(packet);
      }
      await pause(startMs + (index + 1) * 1000 / RTP_FPS - performance.now());
    }
  })();
  return {
    async [Symbol.asyncDispose]() {
      isOver = true;
      await sending;
      await new Promise((resolve) => socket.close(resolve));
    },
  };
}
