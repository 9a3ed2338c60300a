import type { DiskSpace } from "drone-camera-manager/native";
import { SHARED_MEMORY } from "./place.ts";
import type { ReaderLimits } from "./relay.ts";

const MAX_READERS = 8;
/** Enough for the queues of a usual reader, such as OpenCV's. */
const MIN_FRAMES_PER_READER = 6;
/** Of tiny frames a reader may hold more, since filesink gathers 64 KiB before it writes and releases any. */
const MIN_BYTES_PER_READER = 128 * 1024;
/** Room for the frames that are on their way while every reader holds all that it may. */
const SPARE_FRAMES = 2;
/** The `shm-size` of shmsink has 32 bits. */
const MAX_AREA_BYTES = 2 ** 32 - 1;

/** The memory that one output may fill. Disposing it returns it to the budget. */
export interface Share extends ReaderLimits, Disposable {
  bytes: number;
}

/**
 * Shares out /dev/shm. A page of an area costs nothing until a frame is written to it, but if the file system is full
 * by then, the write kills the process. So each output gets at most half of what is free and not promised to another.
 */
export class MemoryBudget {
  #promisedBytes = 0;

  constructor(private readonly diskSpace: (path: string) => Promise<DiskSpace>) {}

  /** Throws if there is no room for even one reader. */
  async take(frameBytes: number): Promise<Share> {
    const { freeBytes } = await this.diskSpace(SHARED_MEMORY);
    const unpromisedBytes = Math.max(0, freeBytes - this.#promisedBytes);
    const frames = Math.min(unpromisedBytes / 2, MAX_AREA_BYTES) / frameBytes;
    const framesPerReader = Math.max(MIN_FRAMES_PER_READER, Math.ceil(MIN_BYTES_PER_READER / frameBytes));
    const maxReaders = Math.min(MAX_READERS, Math.floor((frames - SPARE_FRAMES) / framesPerReader));
    const bytesFor = (readers: number) => (readers * framesPerReader + SPARE_FRAMES) * frameBytes;
    if (maxReaders < 1) {
      throw new Error(
        `frames of this size need ${Math.ceil(2 * bytesFor(1) / 1e6)} MB free in ${SHARED_MEMORY}, ` +
          `which has ${Math.floor(unpromisedBytes / 1e6)} MB; enlarge it, or ask for a smaller width`,
      );
    }
    const bytes = bytesFor(maxReaders);
    this.#promisedBytes += bytes;
    return {
      bytes,
      maxReaders,
      framesPerReader,
      [Symbol.dispose]: () => {
        this.#promisedBytes -= bytes;
      },
    };
  }
}
