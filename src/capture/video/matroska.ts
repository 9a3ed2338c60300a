import type { VideoCapture, VideoFacts } from "../../plugin/capture.ts";
import { readAt, viewOf, writeAt } from "../media/files.ts";
import { holdsUnits } from "./first-frame.ts";
import { describeFileSink, describeMuxerInput } from "./mp4.ts";

const ID = {
  segment: 0x18538067,
  seekHead: 0x114d9b74,
  info: 0x1549a966,
  duration: 0x4489,
  tracks: 0x1654ae6b,
  track: 0xae,
  video: 0xe0,
  width: 0xb0,
  height: 0xba,
  cluster: 0x1f43b675,
  timestamp: 0xe7,
  simpleBlock: 0xa3,
  blockGroup: 0xa0,
  block: 0xa1,
  void: 0xec,
};

/** Matroska, whose frames go to the file one by one. Its times are in milliseconds. */
export const matroska: VideoCapture = {
  extension: "mkv",
  describe: ({ path, codec }) =>
    `${describeMuxerInput(codec)} ! matroskamux max-cluster-duration=2000000000 ! ${describeFileSink(path)}`,
  repair,
};

interface Element {
  id: number;
  at: number;
  /** Where its size is written, where its content starts, and where that ends: Infinity if it was never closed. */
  sizeAt: number;
  start: number;
  end: number;
}

/** The elements from `start` on, as far as their headers make sense. */
async function* elements(file: Deno.FsFile, start: number, end: number): AsyncGenerator<Element> {
  for (let at = start; at < end;) {
    const bytes = await readAt(file, at, 12);
    const widthAt = (index: number) => Math.clz32(bytes[index] ?? 0) - 23;
    const [idWidth, sizeWidth] = [widthAt(0), widthAt(widthAt(0))];
    if (idWidth > 4 || sizeWidth > 8 || idWidth + sizeWidth > bytes.length) return;
    const marker = 1n << BigInt(7 * sizeWidth);
    const size = unsigned(bytes.subarray(idWidth, idWidth + sizeWidth)) - marker;
    const content = at + idWidth + sizeWidth;
    const id = Number(unsigned(bytes.subarray(0, idWidth)));
    const element = {
      id,
      at,
      sizeAt: at + idWidth,
      start: content,
      end: size === marker - 1n ? Infinity : content + Number(size),
    };
    yield element;
    at = element.end;
  }
}

function unsigned(bytes: Uint8Array): bigint {
  return bytes.reduce((sum, byte) => sum << 8n | BigInt(byte), 0n);
}

async function first(file: Deno.FsFile, start: number, end: number, id: number): Promise<Element | undefined> {
  for await (const element of elements(file, start, end)) if (element.id === id) return element;
}

/** Cuts off what follows the last whole frame, and fills in the sizes and the duration that closing would have. */
async function repair(path: string): Promise<VideoFacts | undefined> {
  using reader = await Deno.open(path);
  const { size } = await reader.stat();
  const segment = await first(reader, 0, size, ID.segment);
  const info = segment && await first(reader, segment.start, size, ID.info);
  const duration = info && await first(reader, info.start, Math.min(info.end, size), ID.duration);
  if (!segment || !duration || duration.end > size) return undefined;
  if (!await startsWithVideo(reader, segment, size)) return undefined;
  const side = async (id: number) => {
    let element: Element | undefined = segment;
    for (const step of [ID.tracks, ID.track, ID.video, id]) {
      element &&= await first(reader, element.start, Math.min(element.end, size), step);
    }
    return element && Number(unsigned(await readAt(reader, element.start, Math.min(8, element.end - element.start))));
  };
  const sides = { width: await side(ID.width), height: await side(ID.height) };
  if (segment.end === size) {
    return { ...sides, duration_s: viewOf(await readAt(reader, duration.start, 8)).getFloat64(0) / 1000 };
  }

  const clusters: Element[] = [];
  for await (const element of elements(reader, segment.start, size)) {
    if (element.id === ID.cluster) clusters.push(element);
  }
  let last: { cluster: Element; end: number; endMs: number } | undefined;
  while (!last && clusters.length > 0) last = await lastFrameOf(reader, clusters.pop()!, size);
  if (!last) return undefined;

  using writer = await Deno.open(path, { write: true });
  const setEnd = ({ sizeAt, start }: Pick<Element, "sizeAt" | "start">, end: number) => {
    const bytes = new Uint8Array(8);
    viewOf(bytes).setBigUint64(0, BigInt(end - start) | 1n << BigInt(7 * (start - sizeAt)));
    return writeAt(writer, sizeAt, bytes.subarray(8 - (start - sizeAt)));
  };
  await writer.truncate(last.end);
  await setEnd(last.cluster, last.end);
  await writeAt(writer, duration.start, new Uint8Array(Float64Array.of(last.endMs).buffer).reverse());
  // The seek head's entries are only placeholders until the file is closed, so it is turned into padding.
  const seekHead = await first(reader, segment.start, info.at, ID.seekHead);
  if (seekHead) {
    await writeAt(writer, seekHead.at, Uint8Array.of(ID.void));
    await setEnd({ sizeAt: seekHead.at + 1, start: seekHead.at + 9 }, seekHead.end);
  }
  // The segment's size is written last, since it is what marks the file as whole.
  await setEnd(segment, last.end);
  await writer.sync();
  return { ...sides, duration_s: last.endMs / 1000 };
}

async function startsWithVideo(file: Deno.FsFile, segment: Element, size: number): Promise<boolean> {
  const cluster = await first(file, segment.start, size, ID.cluster);
  for await (const element of cluster ? elements(file, cluster.start, Math.min(cluster.end, size)) : []) {
    if (element.end > size) break;
    const block = await blockIn(file, element);
    // A block begins with its track, its time and its flags.
    if (block) return await holdsUnits(file, block.start + 4, block.end);
  }
  return false;
}

/** The block that one of a cluster's elements is or holds, if any. */
async function blockIn(file: Deno.FsFile, element: Element): Promise<Element | undefined> {
  if (element.id === ID.blockGroup) return await first(file, element.start, element.end, ID.block);
  return element.id === ID.simpleBlock ? element : undefined;
}

async function lastFrameOf(
  file: Deno.FsFile,
  cluster: Element,
  size: number,
): Promise<{ cluster: Element; end: number; endMs: number } | undefined> {
  const timesMs: number[] = [];
  let [baseMs, end] = [0, 0];
  for await (const element of elements(file, cluster.start, Math.min(cluster.end, size))) {
    if (element.end > size) break;
    if (element.id === ID.timestamp) {
      baseMs = Number(unsigned(await readAt(file, element.start, Math.min(8, element.end - element.start))));
    }
    const block = await blockIn(file, element);
    if (!block) continue;
    timesMs.push(baseMs + viewOf(await readAt(file, block.start, 3)).getInt16(1));
    end = element.end;
  }
  if (timesMs.length === 0) return undefined;
  const [firstMs, lastMs] = [Math.min(...timesMs), Math.max(...timesMs)];
  return { cluster, end, endMs: lastMs + (lastMs - firstMs) / Math.max(1, timesMs.length - 1) };
}
