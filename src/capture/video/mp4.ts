import { ElementFactory, quote } from "../../native/mod.ts";
import type { VideoCapture, VideoFacts } from "../../plugin/capture.ts";
import { readAt, viewOf, writeAt } from "../media/files.ts";
import { FIRST_FORMAT } from "./first-format.ts";
import { holdsUnits } from "./first-frame.ts";
import { joinRuns } from "./mp4-runs.ts";

/** A crash loses the fragment that is being gathered. */
const FRAGMENT_MS = 400;
/** Less than any frame lasts. mp4-runs.ts tells why GStreamer 1.20 needs that. */
export const ONE_FRAME_MS = 1;
const MAX_HEADER_BYTES = 1024 * 1024;
const MAX_INDEX_BYTES = 16 * MAX_HEADER_BYTES;

/** Fragmented MP4, which is playable up to its last whole fragment at every moment. */
export const mp4: VideoCapture = {
  extension: "mp4",
  describe(file) {
    using muxer = ElementFactory.require("mp4mux");
    return describeMp4(file, muxer.isAtLeast(1, 22) ? FRAGMENT_MS : ONE_FRAME_MS);
  },
  repair,
};

/** The description of an MP4 file whose fragments last that long. */
export function describeMp4(file: Parameters<VideoCapture["describe"]>[0], fragmentMs: number): string {
  const { path, codec, lacksDecodingTimes } = file;
  // B-frames without decoding times play wrongly, so a timestamper works those out. It is left out where it is not
  // needed, since it holds some frames back, and GStreamer 1.20 does not have it.
  const stamper = lacksDecodingTimes && ElementFactory.exists(`${codec}timestamper`) ? `${codec}timestamper ! ` : "";
  return `${describeMuxerInput(codec, stamper)} ! mp4mux fragment-duration=${fragmentMs} trak-timescale=90000 ! ` +
    describeFileSink(path);
}

/** Packs the frames as containers hold them. `stamper` is an element to follow the parser, with its `!`. */
export function describeMuxerInput(codec: "h264" | "h265", stamper = ""): string {
  const packing = codec === "h264" ? "avc" : "hvc1";
  return `${codec}parse ! video/x-${codec},stream-format=${packing},alignment=au ! ${stamper}${FIRST_FORMAT}`;
}

/** The end of a description that writes a file. It buffers nothing, so a crash loses only what the muxer holds. */
export function describeFileSink(path: string): string {
  return `filesink location=${quote(path)} buffer-mode=unbuffered sync=false async=false`;
}

/** A box's place in the file. */
interface Box {
  type: string;
  at: number;
  length: number;
}

/** The boxes from `start` on, as far as they are whole. */
async function* boxesOf(file: Deno.FsFile, start: number, size: number): AsyncGenerator<Box> {
  for (let at = start; at + 8 <= size;) {
    const header = await readAt(file, at, 8);
    const [length, type] = [viewOf(header).getUint32(0), String.fromCharCode(...header.subarray(4))];
    if (length < 8 || at + length > size || !/^[a-z]{4}$/.test(type)) return;
    yield { type, at, length };
    at += length;
  }
}

/** Where the fragment of the last keyframe is, by the index at the end of a closed file. Undefined if there is none. */
async function lastIndexed(file: Deno.FsFile, size: number): Promise<number | undefined> {
  const last = find(await readAt(file, Math.max(0, size - 16), 16), "mfro");
  const length = last?.byteLength === 8 ? last.getUint32(4) : 0;
  if (length === 0 || length > Math.min(size, MAX_INDEX_BYTES)) return undefined;
  const index = find(await readAt(file, size - length, length), "mfra", "tfra");
  const count = index && index.byteLength > 16 ? index.getUint32(12) : 0;
  if (!index || count === 0) return undefined;
  const lastAt = index.byteLength - (index.byteLength - 16) / count;
  const version = index.getUint8(0);
  return version > 0 ? Number(index.getBigUint64(lastAt + 8)) : index.getUint32(lastAt + 4);
}

/**
 * Cuts off what follows the last whole fragment, and writes the duration into the header. Of a closed file it reads only
 * the start and the end, and changes nothing that plays.
 */
async function repair(path: string): Promise<VideoFacts | undefined> {
  using reader = await Deno.open(path);
  const { size } = await reader.stat();
  const found: Record<string, Box> = {};
  for await (const box of boxesOf(reader, 0, size)) {
    found[box.type] = box;
    if (box.type === "mdat") break;
  }
  const { moof: first, mdat: frames } = found;
  if (!first || !frames || !await holdsUnits(reader, frames.at + 8, frames.at + frames.length)) return undefined;
  const indexedAt = await lastIndexed(reader, size);
  let lastFragment;
  let end = 0;
  for await (const box of boxesOf(reader, indexedAt ?? first.at, size)) {
    found[box.type] = box;
    if (box.type === "mdat") lastFragment = found.moof;
    if (box.type !== "moof") end = box.at + box.length;
  }
  if (indexedAt !== undefined && end !== size) return undefined;
  if (!found.moov || !lastFragment || Math.max(found.moov.length, lastFragment.length) > MAX_HEADER_BYTES) {
    return undefined;
  }
  const moov = await readAt(reader, found.moov.at, found.moov.length);
  const timescaleOf = (box: DataView) => box.getUint32(box.getUint8(0) ? 20 : 12);
  const moof = await readAt(reader, lastFragment.at, lastFragment.length);
  if (joinRuns(moof)) {
    using writer = await Deno.open(path, { write: true });
    await writeAt(writer, lastFragment.at, moof);
    await writer.sync();
  }
  const ticks = endOf(moof);
  const duration_s = ticks / timescaleOf(find(moov, "moov", "trak", "mdia", "mdhd")!);
  // The first sample entry is a VisualSampleEntry.
  const entries = find(moov, "moov", "trak", "mdia", "minf", "stbl", "stsd")!;
  const facts = { duration_s, width: entries.getUint16(40), height: entries.getUint16(42) };
  if (found.mfra && end === size) return facts;

  const total = find(moov, "moov", "mvex", "mehd");
  const movieTicks = Math.round(duration_s * timescaleOf(find(moov, "moov", "mvhd")!));
  if (total?.getUint8(0)) total.setBigUint64(4, BigInt(movieTicks));
  else total?.setUint32(4, movieTicks);
  using writer = await Deno.open(path, { write: true });
  await writer.truncate(end);
  await writeAt(writer, found.moov.at, moov);
  await writer.sync();
  return facts;
}

/** The content of the box at the end of a path of types. */
function find(bytes: Uint8Array, type: string, ...deeper: string[]): DataView | undefined {
  for (let at = 0; at + 8 <= bytes.length;) {
    const length = viewOf(bytes).getUint32(at);
    if (length < 8) return undefined;
    if (String.fromCharCode(...bytes.subarray(at + 4, at + 8)) === type) {
      const content = bytes.subarray(at + 8, at + length);
      return deeper[0] ? find(content, deeper[0], ...deeper.slice(1)) : viewOf(content);
    }
    at += length;
  }
}

/** The time in a `tfdt` box, which has 64 bits from version 1 on. */
function decodingTimeOf(tfdt: DataView): number {
  const version = tfdt.getUint8(0);
  return version > 0 ? Number(tfdt.getBigUint64(4)) : tfdt.getUint32(4);
}

/** The time at which a fragment ends, in its track's ticks. The flags are those of ISO/IEC 14496-12. */
function endOf(moof: Uint8Array): number {
  const [header, start, run] = ["tfhd", "tfdt", "trun"].map((type) => find(moof, "moof", "traf", type));
  if (!header || !run) throw new Error("its last fragment has no samples");
  // Each of these flags, if it is set, adds a field of four bytes.
  const width = (flags: number, ...bits: number[]) => 4 * bits.filter((bit) => flags & bit).length;
  const [headerFlags, runFlags] = [header.getUint32(0), run.getUint32(0)];
  const usual = headerFlags & 0x8 ? header.getUint32(8 + width(headerFlags, 0x1, 0x1, 0x2)) : 0;
  const [first, stride] = [8 + width(runFlags, 0x1, 0x4), width(runFlags, 0x100, 0x200, 0x400, 0x800)];
  const startTicks = start ? decodingTimeOf(start) : 0;
  if (!(runFlags & 0x100)) return startTicks + usual * run.getUint32(4);
  let ticks = startTicks;
  for (let index = 0; index < run.getUint32(4); index++) ticks += run.getUint32(first + index * stride);
  return ticks;
}
