// A file arrives as NAME.VERSION.part, where VERSION is the server's ETag in hex, and gets its name once it is whole.
import { join } from "node:path";
import { syncFolder } from "../../base/sync-folder.ts";
import { pause, within } from "../../base/time.ts";
import { unlessMissing, writeAt } from "../../capture/media/files.ts";
import { noAnswer } from "../../client/error.ts";
import { ClientError } from "../../client/mod.ts";
import { CommandError } from "./context.ts";

const PART_NAME = /^(.+)\.((?:[\da-f]{2})*)\.part$/;
const MAX_ETAG_LENGTH = 48;
const STALL_MS = 20_000;
/** The pauses between attempts that bring no further byte. After the last, the download fails. */
const RETRY_MS = [200, 1000, 2000, 4000, 8000];

/** One file on the server. */
export interface Wanted {
  /** A plain name, which the caller has checked. */
  name: string;
  sizeBytes?: number;
  modified: Date;
  request(options: { headers: Record<string, string>; signal: AbortSignal }): Promise<Response>;
}

/** Told how much of the file is there, and how much of that has just arrived. */
export type OnProgress = (heldBytes: number, newBytes: number) => void;

/** A folder that files are downloaded into. Nothing in it is overwritten. */
export class Destination {
  /** @param versions The VERSION of each unfinished file, by its name. */
  private constructor(readonly folder: string, private readonly versions: Map<string, string>) {}

  /** Makes the folder if need be, and finds the unfinished files in it. */
  static async open(folder: string): Promise<Destination> {
    await Deno.mkdir(folder, { recursive: true });
    const versions = new Map<string, string>();
    for await (const entry of Deno.readDir(folder)) {
      const [, name, version] = PART_NAME.exec(entry.name) ?? [];
      if (name && entry.isFile) versions.set(name, version!);
    }
    return new Destination(folder, versions);
  }

  /** Goes on where an earlier download stopped, and again whenever the connection breaks. */
  async download(wanted: Wanted, onProgress: OnProgress): Promise<"downloaded" | "present"> {
    const path = join(this.folder, wanted.name);
    const present = await Deno.lstat(path).catch(unlessMissing);
    if (present?.isFile && present.size === (wanted.sizeBytes ?? present.size)) return "present";
    if (present) throw new CommandError(`another file is at ${path}; move it away`);
    let mostBytes = 0;
    for (let failures = 0;; failures++) {
      try {
        await this.#attempt(wanted, (heldBytes, newBytes) => {
          if (heldBytes > mostBytes) {
            mostBytes = heldBytes;
            failures = 0;
          }
          onProgress(heldBytes, newBytes);
        });
        return "downloaded";
      } catch (error) {
        const status = error instanceof ClientError ? error.status : undefined;
        // No answer, a part that does not fit the file any more, or too many downloads at once.
        const mayPass = status === 0 || status === 416 || status === 429;
        if (!mayPass || failures >= RETRY_MS.length) throw error;
        if (status === 416) await this.#discard(wanted.name);
        await pause(RETRY_MS[failures]!);
      }
    }
  }

  async #attempt({ name, modified, request }: Wanted, onProgress: OnProgress): Promise<void> {
    using owned = new DisposableStack();
    const connection = owned.adopt(new AbortController(), (connection) => connection.abort());
    const version = this.versions.get(name);
    let file = version === undefined ? undefined : owned.use(await this.#claim(name).catch(unlessMissing));
    // The last byte is fetched again, since the server refuses a range that starts at the file's end.
    let position = file && version ? Math.max(0, (await file.stat()).size - 1) : 0;
    const range = position > 0 &&
      { range: `bytes=${position}-`, "if-range": new TextDecoder().decode(Uint8Array.fromHex(version!)) };
    const response = await request({ headers: { "accept-encoding": "identity", ...range }, signal: connection.signal });
    const size = sizeOf(response, position);
    if (response.status !== 206 || !file) {
      await this.#discard(name);
      const etag = response.headers.get("etag") ?? "";
      this.versions.set(name, etag.length > MAX_ETAG_LENGTH ? "" : new TextEncoder().encode(etag).toHex());
      file = owned.use(await this.#claim(name, { createNew: true }));
      position = 0;
    }

    const reader = response.body!.getReader();
    while (position < size) {
      const { value } = await within(STALL_MS, "a read", () => reader.read())
        .catch((error) => Promise.reject(noAnswer("the download broke off", error)));
      if (!value) throw noAnswer("the download ended early");
      await writeAt(file, position, value);
      position += value.length;
      onProgress(position, value.length);
    }
    await file.utime(modified, modified).catch(() => {});
    await file.sync();
    await moveToFreeName(this.#partOf(name), join(this.folder, name));
    this.versions.delete(name);
    await syncFolder(this.folder);
  }

  #partOf(name: string): string {
    return join(this.folder, `${name}.${this.versions.get(name)}.part`);
  }

  async #claim(name: string, options: Deno.OpenOptions = {}): Promise<Deno.FsFile> {
    const busy = new CommandError(`another download is writing ${this.#partOf(name)}`);
    const file = await Deno.open(this.#partOf(name), { write: true, ...options })
      .catch((error) => Promise.reject(error instanceof Deno.errors.AlreadyExists ? busy : error));
    // Some file systems have no locks.
    if (await file.tryLock(true).catch(() => true)) return file;
    file.close();
    throw busy;
  }

  async #discard(name: string): Promise<void> {
    if (this.versions.has(name)) await Deno.remove(this.#partOf(name)).catch(unlessMissing);
    this.versions.delete(name);
  }
}

/** The size of the whole file. It throws unless a partial reply begins at `position`. */
function sizeOf({ status, headers }: Response, position: number): number {
  if (status === 206) {
    const [, start, size] = /^bytes (\d+)-\d+\/(\d+)$/.exec(headers.get("content-range") ?? "") ?? [];
    if (size && Number(start) === position) return Number(size);
  } else {
    const size = headers.get("content-length");
    if (size) return Number(size);
  }
  throw new CommandError("the server's answer does not say which bytes it holds");
}

/** Renames a file, but never over another: a plain rename would replace one that has appeared meanwhile. */
async function moveToFreeName(from: string, to: string): Promise<void> {
  try {
    if (await Deno.link(from, to).then(() => true, () => false)) return await Deno.remove(from);
    // FAT has no links.
    (await Deno.open(to, { write: true, createNew: true })).close();
    await Deno.rename(from, to);
  } catch (error) {
    throw error instanceof Deno.errors.AlreadyExists
      ? new CommandError(`another file is at ${to}; move it away`)
      : error;
  }
}
