import { dirname, join } from "node:path";
import { messageOf, Refusal } from "../../base/errors.ts";
import { syncFolder } from "../../base/sync-folder.ts";
import { showValue } from "../../base/issues.ts";
import type { Log } from "../../base/log.ts";
import { within } from "../../base/time.ts";
import type { MediaItem, MediaQuery, Storage } from "../../model/media.ts";
import type { ServerEvent } from "../../model/server.ts";
import type { MediaDetails, MediaIndex, MediaRow } from "../../store/media-index.ts";
import type { Captures } from "../captures.ts";
import { DISK_TIMEOUT_MS, type MediaDisk } from "./disk.ts";
import { unlessMissing, writeAt } from "./files.ts";
import { formatName, subtitlesOf } from "./names.ts";
import { Reconciler } from "./reconcile.ts";

/** What a {@link MediaLibrary} is built from. `emit` is told of each item that comes, changes or goes. */
export interface LibraryParts {
  disk: MediaDisk;
  index: MediaIndex;
  captures: Captures;
  log: Log;
  emit(event: ServerEvent): void;
}

/** What a new file is to be. */
export type NewMedia = Pick<MediaRow, "camera" | "kind" | "takenAtMs" | "details"> & { extension: string };

/** A new, empty file that has its place in the index. It ends in `keep` or `discard`. */
export interface Draft {
  path: string;
  file: Deno.FsFile;
  /** Change it, and then call `publish`. */
  row: MediaRow;
  /** Lists it, and tells listeners. */
  publish(): MediaItem;
  /** Lets go of a file that is on the disk. If its row is still `open`, it is repaired as soon as the disk allows. */
  keep(): Promise<void>;
  discard(): Promise<void>;
}

/** All photos and videos: ordinary files, and an index that follows them. */
export class MediaLibrary implements AsyncDisposable {
  readonly disk: MediaDisk;
  readonly #parts: LibraryParts;
  readonly #drafts = new Map<number, MediaRow>();
  readonly #reconciler: Reconciler;
  #lastNumber = 0;

  constructor(parts: LibraryParts) {
    const { disk, index, log } = parts;
    this.#parts = parts;
    this.disk = disk;
    this.#reconciler = new Reconciler({ ...parts, isDraft: (id) => this.#drafts.has(id), newId: () => this.#newId() });
    disk.onNewDisk = () => this.#reconciler.request();
    index.watchLoss(() => {
      for (const row of this.#drafts.values()) index.save(row);
      this.#reconciler.request();
    });
    disk.status().then(({ reason }) => {
      if (reason) log.warn(reason);
    });
  }

  storage(): Promise<Storage> {
    return this.disk.status();
  }

  list(query: MediaQuery = {}): { items: MediaItem[]; cursor: string | undefined } {
    const { rows, cursor } = this.#parts.index.page(query);
    return { items: rows.map((row) => itemOf(this.#drafts.get(row.id) ?? row)), cursor };
  }

  /** Refuses an unknown id. */
  get(id: number | string): MediaItem {
    const number = /^\d{1,15}$/.test(String(id)) ? Number(id) : -1;
    const row = this.#drafts.get(number) ?? this.#parts.index.byId(number);
    if (row?.state === "listed") return itemOf(row);
    throw new Refusal("not_found", `there is no media item ${showValue(id)}`);
  }

  /** The path of an item's file. It refuses a file that is gone, or that a symbolic link leads out of the folder. */
  locate({ file }: Pick<MediaItem, "file">): Promise<string> {
    return this.disk.run(async () => {
      const path = await this.#confined(file);
      if (path) return path;
      throw new Refusal("not_found", `${file} is no longer in the media folder`);
    });
  }

  async remove(id: number | string): Promise<void> {
    const { index, emit } = this.#parts;
    const item = this.get(id);
    if (this.#drafts.has(item.id)) throw new Refusal("conflict", `${item.file} is being recorded; stop that first`);
    const { state, reason } = await this.storage();
    if (state === "unavailable") throw new Refusal("storage", reason!);
    await this.disk.run(async () => {
      const path = await this.#confined(item.file);
      const subtitles = item.kind === "video" && await this.#confined(subtitlesOf(item.file));
      if (subtitles) await Deno.remove(subtitles);
      if (path) await Deno.remove(path);
      index.remove(item.id);
    });
    emit({ type: "media_removed", camera: item.camera, media: item });
  }

  /** Settles when the photo is on the disk. */
  async savePhoto(media: NewMedia, bytes: Uint8Array): Promise<MediaItem> {
    const draft = await this.begin(media, bytes.length);
    return await this.disk.run(async () => {
      try {
        await writeAt(draft.file, 0, bytes);
        await Promise.all([draft.file.sync(), syncFolder(dirname(draft.path))]);
      } catch (error) {
        await draft.discard();
        throw error;
      }
      draft.row.details = { ...media.details, size_bytes: bytes.length };
      const item = draft.publish();
      await draft.keep();
      return item;
    });
  }

  /** Makes a file under a name that has never been used, if there is room for `bytes`. */
  async begin({ extension, ...media }: NewMedia, bytes: number): Promise<Draft> {
    const { disk, index, emit } = this.#parts;
    await disk.requireRoom(bytes);
    await within(DISK_TIMEOUT_MS, "reading the media folder", () => this.#reconciler.numbered)
      .catch((error) => Promise.reject(disk.explain(error)));
    const id = this.#newId();
    const name = formatName({ number: id, extension, ...media });
    const row: MediaRow = { ...media, id, file: name, state: "hidden", details: { ...media.details, open: true } };
    const path = join(disk.dir, name);
    this.#drafts.set(id, row);
    index.save(row);
    const forget = () => {
      this.#drafts.delete(id);
      index.remove(id);
    };
    const file = await disk.run(() => createFile(path)).catch((error) => {
      forget();
      throw error;
    });
    const close = () => {
      const wasOpen = this.#drafts.delete(id);
      if (wasOpen) file.close();
    };
    return {
      path,
      file,
      row,
      publish: () => {
        row.state = "listed";
        index.save(row);
        emit({ type: "media", camera: row.camera, media: itemOf(row) });
        return itemOf(row);
      },
      keep: async () => {
        close();
        if (row.details.open) this.#reconciler.request();
        // The file is what counts: should this fail, the next reconciliation finds it.
        await index.flush().catch(() => {});
      },
      discard: async () => {
        close();
        forget();
        if (row.state === "listed") emit({ type: "media_removed", camera: row.camera, media: itemOf(row) });
        await disk.run(() => Deno.remove(path)).catch(() => {});
        if (row.details.subtitles) await disk.run(() => Deno.remove(subtitlesOf(path))).catch(() => {});
      },
    };
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#reconciler[Symbol.asyncDispose]();
  }

  #newId(): number {
    try {
      this.#lastNumber = Math.max(this.#lastNumber, this.#parts.index.lastId);
    } catch (error) {
      // The photo is saved all the same: the names of the files also tell which numbers are taken.
      this.#parts.log.error(`cannot read the media index: ${messageOf(error)}`);
    }
    this.#lastNumber = Math.max(this.#lastNumber, this.#reconciler.highestNumber) + 1;
    return this.#lastNumber;
  }

  async #confined(file: string): Promise<string | undefined> {
    const path = await Deno.realPath(join(this.disk.dir, file)).catch(unlessMissing);
    const inside = path !== undefined && path === `${await Deno.realPath(this.disk.dir)}/${file}`;
    return inside && (await Deno.lstat(path)).isFile ? path : undefined;
  }
}

async function createFile(path: string): Promise<Deno.FsFile> {
  const folder = dirname(path);
  const present = await Deno.lstat(folder).catch(unlessMissing);
  if (present && !present.isDirectory) throw new Error(`${folder} is not a folder`);
  if (!present) {
    await Deno.mkdir(folder, { recursive: true });
    await Promise.all([syncFolder(dirname(folder)), syncFolder(dirname(dirname(folder))).catch(() => {})]);
  }
  return await Deno.open(path, { createNew: true, write: true });
}

/** A row of the index, as the API shows it. */
export function itemOf({ id, camera, kind, file, takenAtMs, details }: MediaRow): MediaItem {
  const { open, size_bytes = 0, ...known }: MediaDetails = details;
  return {
    id,
    camera,
    kind,
    file,
    url: `/api/v1/media/${id}/file`,
    thumbnail_url: `/api/v1/media/${id}/thumbnail`,
    subtitles_url: known.subtitles ? `/api/v1/media/${id}/subtitles` : null,
    taken_at: new Date(takenAtMs).toISOString(),
    complete: !open,
    damaged: known.damaged ?? false,
    size_bytes,
    width: known.width ?? null,
    height: known.height ?? null,
    duration_s: known.duration_s ?? null,
    position: known.position ?? null,
    attitude: known.attitude ?? null,
  };
}
