import { Refusal } from "../base/errors.ts";
import { chunksOf } from "../capture/media/files.ts";
import type { MediaLibrary } from "../capture/media/library.ts";
import type { MediaItem, MediaRange } from "../model/media.ts";
import { problem } from "./problem.ts";

const MAX_DOWNLOADS = 32;
const LIMITS = { downloads: MAX_DOWNLOADS, archives: 2 };
/**
 * A download that is not read for so long is ended. One whose link has dropped would count against the limit for ever.
 */
const IDLE_TIMEOUT_MS = 60_000;

const MEDIA_TYPES: Record<string, string> = {
  jpg: "image/jpeg",
  png: "image/png",
  mp4: "video/mp4",
  srt: "application/x-subrip",
  mkv: "video/x-matroska",
};

/** Serves the files of media items, whole, in one range, or many in an archive. */
export class Downloads {
  readonly #running = { downloads: 0, archives: 0 };

  constructor(private readonly library: Pick<MediaLibrary, "list" | "locate" | "disk">) {}

  /** Answers a request for an item's file, heeding Range and the conditional headers. */
  async serve(item: MediaItem, request: Request): Promise<Response> {
    const { disk } = this.library;
    using opening = this.#takePlace("downloads");
    const path = await this.library.locate(item);
    const file = opening.use(await disk.run(() => Deno.open(path)));
    const { size, mtime } = await disk.run(() => file.stat());
    const name = item.file.split("/").at(-1)!;
    const etag = `"${size}-${mtime?.getTime()}"`;
    const headers = new Headers({
      "content-type": MEDIA_TYPES[name.split(".").at(-1)!] ?? "application/octet-stream",
      "content-disposition": `inline; filename="${name}"`,
      "x-content-type-options": "nosniff",
      "accept-ranges": "bytes",
      etag,
    });
    if (request.headers.get("if-none-match") === etag) return new Response(null, { status: 304, headers });
    const range = (request.headers.get("if-range") ?? etag) === etag
      ? readRange(request.headers.get("range"), size)
      : undefined;
    if (range && range.start >= range.end) {
      return problem(416, `the file has ${size} bytes`, { "content-range": `bytes */${size}` });
    }
    const { start, end } = range ?? { start: 0, end: size };
    headers.set("content-length", String(end - start));
    if (range) headers.set("content-range", `bytes ${start}-${end - 1}/${size}`);
    const status = range ? 206 : 200;
    if (request.method === "HEAD") return new Response(null, { status, headers });

    return new Response(bodyOf(chunksOf(disk, file, start, end), opening.move()), { status, headers });
  }

  /** Answers with one ZIP file of all that the range selects. */
  async serveArchive(range: MediaRange, request: Request): Promise<Response> {
    using opening = this.#takePlace("archives");
    // Loaded late, since it brings the ZIP library.
    const { archiveOf } = await import("../capture/media/archive.ts");
    const { name, chunks } = await archiveOf(this.library, range);
    const headers = {
      "content-type": "application/zip",
      "content-disposition": `attachment; filename="${name}"`,
      "cache-control": "no-store, no-transform",
    };
    return new Response(request.method === "HEAD" ? null : bodyOf(chunks, opening.move()), { headers });
  }

  /** Counts one download against its limit, until the result is disposed. */
  #takePlace(kind: keyof typeof LIMITS): DisposableStack {
    if (this.#running[kind] >= LIMITS[kind]) {
      throw new Refusal("limit", `the limit is ${LIMITS[kind]} ${kind} at a time`);
    }
    const place = new DisposableStack();
    this.#running[kind]++;
    place.defer(() => this.#running[kind]--);
    return place;
  }
}

/** Reads no faster than the other side takes it. However that ends, `owned` is disposed. */
function bodyOf(chunks: AsyncGenerator<Uint8Array, void>, owned: DisposableStack): ReadableStream<Uint8Array> {
  let idle: ReturnType<typeof setTimeout> | undefined;
  owned.defer(() => clearTimeout(idle));
  owned.defer(() => {
    chunks.return().catch(() => {});
  });
  return new ReadableStream({
    async pull(controller) {
      const fail = (error: unknown) => {
        owned.dispose();
        controller.error(error);
      };
      clearTimeout(idle);
      try {
        const { done, value } = await chunks.next();
        if (owned.disposed) return;
        if (done) {
          owned.dispose();
          controller.close();
          return;
        }
        controller.enqueue(value);
        idle = setTimeout(() => fail(new Error("the download was idle")), IDLE_TIMEOUT_MS);
      } catch (error) {
        fail(error);
      }
    },
    cancel: () => owned.dispose(),
  });
}

/** Reads a Range header. Anything but one valid range gives undefined, and so the whole file, as RFC 9110 allows. */
function readRange(header: string | null, size: number): { start: number; end: number } | undefined {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/.exec(header ?? "") ?? [];
  if (!first) return last ? { start: Math.max(0, size - Number(last)), end: size } : undefined;
  if (last && Number(last) < Number(first)) return undefined;
  return { start: Number(first), end: last ? Math.min(size, Number(last) + 1) : size };
}
