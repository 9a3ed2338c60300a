import { STATVFS } from "./layout.ts";
import { cString } from "../glib/memory.ts";
import { libcAsync } from "./symbols.ts";

/** What a file system holds. */
export interface DiskSpace {
  /** Its whole size. */
  totalBytes: number;
  /** What a user other than root can still write. */
  freeBytes: number;
  /** Whether it is mounted read-only. */
  readOnly: boolean;
}

/** Measures the file system that holds a path, off the event loop. */
export async function diskSpace(path: string): Promise<DiskSpace> {
  const result = new DataView(new ArrayBuffer(STATVFS.size));
  if (await libcAsync().statvfs(cString(path), result.buffer) !== 0) {
    throw new Error(`cannot measure the disk of ${path}`);
  }
  const field = (offset: number) => Number(result.getBigUint64(offset, true));
  return {
    totalBytes: field(STATVFS.blocks) * field(STATVFS.blockSize),
    freeBytes: field(STATVFS.availableBlocks) * field(STATVFS.blockSize),
    readOnly: (field(STATVFS.flags) & STATVFS.readOnly) !== 0,
  };
}
