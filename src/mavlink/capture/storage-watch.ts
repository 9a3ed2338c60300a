import { within } from "../../base/time.ts";
import type { MediaLibrary } from "../../capture/media/library.ts";
import type { Storage } from "../../model/media.ts";

const FRESH_MS = 1000;
/** Ground stations poll every 5 s. */
const RECENT_MS = 6000;
/** Clients ask again after 500 ms. */
const PATIENCE_MS = 200;

/** MAVLink counts storage in MiB. */
export const BYTES_PER_MIB = 2 ** 20;

/** Remembers the disk's last status, so that a disk that hangs delays no acknowledgement. */
export class StorageWatch {
  #known: Storage | undefined;
  #askedAtMs = -Infinity;
  #asking: Promise<void> | undefined;

  constructor(private readonly media: Pick<MediaLibrary, "storage">) {
    this.#ask();
  }

  /** An old answer is given too, but has the disk asked again. */
  get known(): Storage | undefined {
    if (performance.now() - this.#askedAtMs > FRESH_MS) this.#ask();
    return this.#known;
  }

  /** Waits a moment for a new answer, unless the disk has been asked lately. */
  async recent(): Promise<Storage | undefined> {
    return this.#known && performance.now() - this.#askedAtMs < RECENT_MS ? this.known : await this.read();
  }

  /** Waits a moment for a new answer. */
  async read(): Promise<Storage | undefined> {
    await within(PATIENCE_MS, "the disk", () => this.#ask()).catch(() => {});
    return this.#known;
  }

  #ask(): Promise<void> {
    this.#askedAtMs = performance.now();
    this.#asking ??= this.media.storage().then((storage) => {
      this.#known = storage;
      this.#asking = undefined;
    });
    return this.#asking;
  }
}
