// Reads and writes that finish what they begin.

const CHUNK_BYTES = 256 * 1024;

/** Reads `length` bytes at a position. It gives fewer only at the end of the file. */
export async function readAt(file: Deno.FsFile, position: number, length: number): Promise<Uint8Array<ArrayBuffer>> {
  await file.seek(position, Deno.SeekMode.Start);
  const bytes = new Uint8Array(length);
  let filled = 0;
  while (filled < length) {
    const count = await file.read(bytes.subarray(filled));
    if (!count) break;
    filled += count;
  }
  return bytes.subarray(0, filled);
}

/** A part of a file, piece by piece. It throws if the file ends sooner. */
export async function* chunksOf(
  disk: { run<T>(work: () => Promise<T>): Promise<T> },
  file: Deno.FsFile,
  start: number,
  end: number,
): AsyncGenerator<Uint8Array, void> {
  for (let position = start; position < end;) {
    const chunk = await disk.run(() => readAt(file, position, Math.min(CHUNK_BYTES, end - position)));
    if (chunk.length === 0) throw new Error("the file became shorter while it was read");
    position += chunk.length;
    yield chunk;
  }
}

/** Writes all the bytes at a position, however many calls that takes. */
export async function writeAt(file: Deno.FsFile, position: number, bytes: Uint8Array): Promise<void> {
  await file.seek(position, Deno.SeekMode.Start);
  for (let written = 0; written < bytes.length;) written += await file.write(bytes.subarray(written));
}

/** A view of exactly these bytes, also where they are only a part of their buffer. */
export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** For `catch`: a file that is not there gives undefined. */
export function unlessMissing(error: unknown): undefined {
  if (!(error instanceof Deno.errors.NotFound)) throw error;
}
