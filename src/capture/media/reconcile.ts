import { join } from "node:path";
import { messageOf } from "../../base/errors.ts";
import type { Log } from "../../base/log.ts";
import { pause, TimeoutError, untilAborted } from "../../base/time.ts";
import type { MediaDetails, MediaIndex, MediaRow } from "../../store/media-index.ts";
import type { Captures } from "../captures.ts";
import type { MediaDisk } from "./disk.ts";
import { FOLDER_NAME, parseName, subtitlesOf } from "./names.ts";

/** Repairing a video reads a little from every half second of it. */
export const REPAIR_TIMEOUT_MS = 120_000;
const RETRY_MS = 2000;
const PHOTO_EXTENSIONS = ["jpg", "png"];

interface Parts {
  disk: MediaDisk;
  index: MediaIndex;
  captures: Captures;
  log: Log;
  /** Whether this process is writing the item. */
  isDraft(id: number): boolean;
  newId(): number;
}

/**
 * Brings the index in line with the files, in the background: repairs what a crash cut short, adopts files that it does
 * not know, and hides rows whose files are away. It touches no file whose name is not one of ours.
 */
export class Reconciler implements AsyncDisposable {
  /** The highest number in any file's name. */
  highestNumber = 0;
  /** Settles when `highestNumber` is known. */
  numbered: Promise<unknown> = Promise.resolve();
  readonly #parts: Parts;
  readonly #stop = new AbortController();
  #running: Promise<void> = Promise.resolve();

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  request(): void {
    const folders = this.#findFolders();
    this.numbered = folders.catch(() => {});
    this.#running = this.#running.then(async () => {
      // The newest first, since that is where a crash struck.
      for (const folder of await folders) await this.#reconcile(folder.name, folder.present);
    }).catch((error) => {
      const { signal } = this.#stop;
      if (signal.aborted) return;
      if (!isSlowness(error)) return this.#parts.log.warn(`cannot check the media folder: ${messageOf(error)}`);
      pause(RETRY_MS, signal).then(() => {
        if (!signal.aborted) this.request();
      });
    });
  }

  [Symbol.asyncDispose](): Promise<void> {
    this.#stop.abort();
    return this.#running;
  }

  async #findFolders(): Promise<{ name: string; present: boolean }[]> {
    const present = (await this.#names("", "isDirectory")).filter((name) => FOLDER_NAME.test(name)).sort().reverse();
    for (const folder of present) {
      const numbers = (await this.#names(folder, "isFile")).map((name) => parseName(name)?.number ?? 0);
      this.highestNumber = numbers.reduce((a, b) => Math.max(a, b), this.highestNumber);
      if (numbers.some(Boolean)) break;
    }
    return [...new Set([...present, ...this.#parts.index.folders()])]
      .map((name) => ({ name, present: present.includes(name) }));
  }

  async #reconcile(folder: string, present: boolean): Promise<void> {
    const { index, isDraft, log } = this.#parts;
    await pause(0);
    this.#stop.signal.throwIfAborted();
    // Read before the folder is, so that a photo taken meanwhile is not taken for missing.
    const rows = index.inFolder(folder).filter(({ id }) => !isDraft(id));
    const there = present || (await this.#names("", "isDirectory")).includes(folder);
    const files = new Set((there ? await this.#names(folder, "isFile") : []).map((name) => `${folder}/${name}`));
    for (const row of rows) {
      const state = files.has(row.file) ? "listed" : "hidden";
      if (state === "listed" && row.details.open) continue;
      files.delete(row.file);
      if (state === row.state || !index.byId(row.id)) continue;
      index.save({ ...row, state });
      await pause(0, this.#stop.signal);
      this.#stop.signal.throwIfAborted();
    }
    for (const file of [...files].sort()) {
      await this.#recover(file).catch((error) => {
        this.#stop.signal.throwIfAborted();
        if (isSlowness(error)) throw error;
        log.warn(`cannot recover ${file}: ${messageOf(error)}`);
      });
    }
  }

  /** Repairs and lists a file that the index does not know, or that was never closed. */
  async #recover(file: string): Promise<void> {
    const { disk, index, isDraft, newId, log } = this.#parts;
    const known = index.byFile(file);
    const name = parseName(file.split("/")[1]!);
    if (!name || isDraft(known?.id ?? name.number) || known && !known.details.open) return;
    const kind = PHOTO_EXTENSIONS.includes(name.extension) ? "photo" : "video";
    const capture = [...this.#parts.captures.video.values()].find(({ extension }) => extension === name.extension);
    if (kind === "video" && !capture) return;

    const path = join(disk.dir, file);
    const examine = async (size: number): Promise<MediaDetails | undefined> => {
      if (kind === "video") return capture!.repair ? await capture!.repair(path) : {};
      const { readPhoto } = await import("../photo/read-back.ts");
      return await readPhoto(path, size);
    };
    const facts: MediaDetails | undefined = await this.#onDisk(async () => {
      const { size } = await Deno.lstat(path);
      const subtitles = kind === "video" && await Deno.lstat(subtitlesOf(path)).then(() => true, () => undefined);
      if (size === 0) {
        await Deno.remove(path);
        if (known && subtitles) await Deno.remove(subtitlesOf(path));
        return undefined;
      }
      // Another tool may yet get the pictures out of a file that cannot be read here.
      const found = await examine(size) ?? { damaged: true };
      return { ...found, ...subtitles && { subtitles }, size_bytes: (await Deno.lstat(path)).size };
    }, REPAIR_TIMEOUT_MS);
    if (!facts) {
      if (known) index.remove(known.id);
      return;
    }
    if (facts.duration_s) facts.duration_s = Math.round(facts.duration_s * 1000) / 1000;

    // A row has the pose more exactly than the file's tags.
    const { position: _position, attitude: _attitude, ...measured } = facts;
    const id = known?.id ??
      (name.number > 0 && !index.byId(name.number) && !isDraft(name.number) ? name.number : newId());
    const row: MediaRow = known ??
      { id, file, kind, camera: name.camera, takenAtMs: name.takenAtMs, state: "listed", details: {} };
    index.save({ ...row, state: "listed", details: { ...facts, ...row.details, ...measured, open: undefined } });
    if (facts.damaged) log.warn(`${file} cannot be repaired; it is kept, and listed as damaged`);
    else log[known ? "info" : "debug"](`recovered ${file}`);
  }

  /** The names of the files or the folders in a folder. Symbolic links count as neither. */
  #names(folder: string, type: "isFile" | "isDirectory"): Promise<string[]> {
    return this.#onDisk(async () => {
      const entries = await Array.fromAsync(Deno.readDir(join(this.#parts.disk.dir, folder)));
      return entries.filter((entry) => entry[type]).map(({ name }) => name);
    });
  }

  #onDisk<T>(work: () => Promise<T>, timeoutMs?: number): Promise<T> {
    return untilAborted(this.#parts.disk.run(work, timeoutMs), this.#stop.signal);
  }
}

function isSlowness(error: unknown): boolean {
  return (error as Error).cause instanceof TimeoutError;
}
