// A ZIP file as a stream, written by client-zip. Entries are stored, since pictures and video do not shrink.
//
// client-zip keeps only the time of MS-DOS, which has no zone and counts even seconds from 1980 on, so photos would be
// unpacked hours off. The Unix time needs an extra field, for which client-zip has no option. But extra fields directly
// follow an entry's name. So the field is passed as the end of the name, which keeps all offsets right, and each header
// is then told that its name is that much shorter, and its extra fields that much longer.
import { makeZip } from "client-zip";
import { concat } from "../../base/bytes.ts";
import { viewOf } from "./files.ts";

const TIME_FIELD = { id: 0x5455, bytes: 10 };
/** The local and the central header of an entry, each of which client-zip gives as one chunk. */
const HEADERS = [
  { signature: 0x04034b50, bytes: 30, nameLengthAt: 26, extraLengthAt: 28 },
  { signature: 0x02014b50, bytes: 46, nameLengthAt: 28, extraLengthAt: 30 },
];

/** One file of an archive. */
export interface ZipEntry {
  name: string;
  modified: Date;
  chunks: AsyncIterable<Uint8Array>;
}

/**
 * The bytes of an archive, with ZIP64 where that is needed. It holds a few chunks at a time, and a record of each entry
 * for the directory at the end. However it ends, `entries` is closed.
 */
export async function* zip(entries: AsyncIterable<ZipEntry>): AsyncGenerator<Uint8Array, void> {
  // A chunk of a file may look like a header, and must not be changed.
  const content = new WeakSet<Uint8Array>();
  async function* noted(chunks: ZipEntry["chunks"]) {
    for await (const chunk of chunks) {
      content.add(chunk);
      yield chunk;
    }
  }
  async function* toInputs() {
    for await (const { name, modified, chunks } of entries) {
      const nameAndTime = concat([new TextEncoder().encode(name), timeField(modified)]);
      yield { name: nameAndTime, lastModified: dosTime(modified), mode: 0o644, input: noted(chunks) };
    }
  }

  const inputs = toInputs();
  try {
    // client-zip does not close its inputs after a failed read, and answers a cancel by throwing into them.
    for await (const chunk of makeZip(inputs, { buffersAreUTF8: true }).values({ preventCancel: true })) {
      if (!content.has(chunk)) splitTimeFromName(chunk);
      yield chunk;
    }
  } finally {
    await inputs.return();
  }
}

/** Info-ZIP's "extended timestamp". A zero pads it, since client-zip would cut a last byte that reads as a slash. */
function timeField(modified: Date): Uint8Array {
  const field = new Uint8Array(TIME_FIELD.bytes);
  const view = viewOf(field);
  const hasModificationTime = 1;
  view.setUint16(0, TIME_FIELD.id, true);
  view.setUint16(2, TIME_FIELD.bytes - 4, true);
  view.setUint8(4, hasModificationTime);
  view.setUint32(5, modified.getTime() / 1000, true);
  return field;
}

/** If the chunk is a header, makes it count the time field among the extra fields instead of the name. */
function splitTimeFromName(chunk: Uint8Array): void {
  const view = viewOf(chunk);
  const header = HEADERS.find(({ bytes, signature }) =>
    chunk.length === bytes && view.getUint32(0, true) === signature
  );
  if (!header) return;
  const { nameLengthAt, extraLengthAt } = header;
  view.setUint16(nameLengthAt, view.getUint16(nameLengthAt, true) - TIME_FIELD.bytes, true);
  view.setUint16(extraLengthAt, view.getUint16(extraLengthAt, true) + TIME_FIELD.bytes, true);
}

/** The date whose local time, which client-zip writes, reads as `modified` does in UTC, and is not before 1980. */
function dosTime(modified: Date): Date {
  const time = new Date(Math.max(modified.getTime(), Date.UTC(1980, 0)));
  return new Date(time.getTime() + 60_000 * time.getTimezoneOffset());
}
