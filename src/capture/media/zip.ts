// A ZIP file as a stream, after PKWARE's APPNOTE.TXT. Entries are stored, since pictures and video do not shrink.
import { crc32 } from "node:zlib";
import { concat } from "../../base/bytes.ts";

const MAX_16 = 0xffff;
const MAX_32 = 0xffff_ffff;
/** The checksum and sizes follow the data, and names are UTF-8. */
const FLAGS = 0x0808;
const VERSION = { plain: 20, zip64: 45 };
const MADE_ON_UNIX = 3 << 8;
const REGULAR_FILE = 0o100644 * 0x10000;
const DIRECTORY_BATCH = 500;

export interface ZipEntry {
  name: string;
  modified: Date;
  size: number;
  /** Exactly `size` bytes. */
  chunks: AsyncIterable<Uint8Array>;
}

type Written = Omit<ZipEntry, "chunks"> & { crc: number; offset: number };

/** It holds one chunk at a time, and a record of each entry for the directory at the end. */
export async function* zip(entries: AsyncIterable<ZipEntry>): AsyncGenerator<Uint8Array, void> {
  const written: Written[] = [];
  let position = 0;
  const counted = (bytes: Uint8Array) => (position += bytes.length, bytes);
  for await (const { chunks, ...known } of entries) {
    const entry = { ...known, crc: 0, offset: position };
    yield counted(localHeader(entry));
    for await (const chunk of chunks) {
      entry.crc = crc32(chunk, entry.crc);
      yield counted(chunk);
    }
    const size = entry.size >= MAX_32 ? u64(entry.size) : u32(entry.size);
    yield counted(join(u32(0x08074b50), u32(entry.crc), size, size));
    written.push(entry);
  }
  const start = position;
  for (let index = 0; index < written.length; index += DIRECTORY_BATCH) {
    yield counted(join(...written.slice(index, index + DIRECTORY_BATCH).map(directoryRecord)));
  }
  yield ending(written.length, start, position);
}

function localHeader({ name, modified, size }: Written): Uint8Array {
  const large = size >= MAX_32;
  const [text, extra] = [new TextEncoder().encode(name), extraFields(modified, large ? [0, 0] : [])];
  const unknown = u32(large ? MAX_32 : 0);
  return join(
    ...[u32(0x04034b50), commonFields(large, modified), u32(0), unknown, unknown],
    ...[u16(text.length), u16(extra.length), text, extra],
  );
}

function directoryRecord({ name, modified, size, crc, offset }: Written): Uint8Array {
  const large = Math.max(size, offset) >= MAX_32;
  const [text, extra] = [new TextEncoder().encode(name), extraFields(modified, large ? [size, size, offset] : [])];
  const narrow = (value: number) => u32(large ? MAX_32 : value);
  return join(
    ...[u32(0x02014b50), u16(MADE_ON_UNIX | VERSION.zip64), commonFields(large, modified), u32(crc)],
    ...[narrow(size), narrow(size), u16(text.length), u16(extra.length), u16(0), u16(0), u16(0)],
    ...[u32(REGULAR_FILE), narrow(offset), text, extra],
  );
}

function ending(count: number, start: number, end: number): Uint8Array {
  const zip64 = count < MAX_16 && end < MAX_32 ? [] : [
    ...[u32(0x06064b50), u64(44), u16(MADE_ON_UNIX | VERSION.zip64), u16(VERSION.zip64), u32(0), u32(0)],
    ...[u64(count), u64(count), u64(end - start), u64(start)],
    ...[u32(0x07064b50), u32(0), u64(end), u32(1)],
  ];
  const entries = u16(Math.min(count, MAX_16));
  const directory = [u32(end - start), u32(Math.min(start, MAX_32))];
  return join(...zip64, u32(0x06054b50), u16(0), u16(0), entries, entries, ...directory, u16(0));
}

/** Version, flags, method, and the time as MS-DOS kept it, from 1980 on. */
function commonFields(large: boolean, modified: Date): Uint8Array {
  const at = new Date(Math.max(modified.getTime(), Date.UTC(1980, 0)));
  const time = at.getUTCHours() << 11 | at.getUTCMinutes() << 5 | at.getUTCSeconds() >> 1;
  const date = at.getUTCFullYear() - 1980 << 9 | at.getUTCMonth() + 1 << 5 | at.getUTCDate();
  return join(u16(large ? VERSION.zip64 : VERSION.plain), u16(FLAGS), u16(0), u16(time), u16(date));
}

/** ZIP64's wide values, and the Unix time, which unlike that of MS-DOS has a zone. */
function extraFields(modified: Date, wide: number[]): Uint8Array {
  const zip64 = wide.length > 0 ? [u16(0x0001), u16(8 * wide.length), ...wide.map(u64)] : [];
  return join(...zip64, u16(0x5455), u16(5), Uint8Array.of(1), u32(modified.getTime() / 1000));
}

const u16 = (value: number) => Uint8Array.of(value, value >>> 8);
const u32 = (value: number) => join(u16(value), u16(value >>> 16));
const u64 = (value: number) => join(u32(value), u32(value / 2 ** 32));
const join = (...parts: Uint8Array[]) => concat(parts);
