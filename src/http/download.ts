import { Refusal } from "../base/errors.ts";
import { readAt } from "../capture/media/files.ts";
import type { MediaLibrary } from "../capture/media/library.ts";
import type { MediaItem } from "../client/media.ts";
import { problem } from "./problem.ts";

export const MAX_DOWNLOADS = 32;
const CHUNK_BYTES = 256 * 1024;
/** A link that drops in flight says no goodbye, and would keep its place for ever. */
const IDLE_TIMEOUT_MS = 60_000;

const MEDIA_TYPES: Record<string, string> = {
  jpg: "image/jpeg",
  png: "image/png",
  mp4: "video/mp4",
  srt: "application/x-subrip",
  mkv: "video/x-matroska",
};

/** Serves the files of media items, whole or in one range. */
export class Downloads {
  #running = 0;

  constructor(private readonly library: Pick<MediaLibrary, "locate" | "disk">) {}

  async serve(item: MediaItem, request: Request): Promise<Response> {
    const { disk } = this.library;
    if (this.#running >= MAX_DOWNLOADS) throw new Refusal("limit", `the limit is ${MAX_DOWNLOADS} downloads at a time`);
    using opening = new DisposableStack();
    this.#running++;
    opening.defer(() => this.#running--);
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
    let { start, end } = range ?? { start: 0, end: size };
    headers.set("content-length", String(end - start));
    if (range) headers.set("content-range", `bytes ${start}-${end - 1}/${size}`);
    const status = range ? 206 : 200;
    if (request.method === "HEAD") return new Response(null, { status, headers });

    const owned = opening.move();
    let idle: ReturnType<typeof setTimeout> | undefined;
    owned.defer(() => clearTimeout(idle));
    const body = new ReadableStream<Uint8Array>({
      async pull(controller) {
        const fail = (error: unknown) => {
          owned.dispose();
          controller.error(error);
        };
        clearTimeout(idle);
        try {
          const chunk = await disk.run(() => readAt(file, start, Math.min(CHUNK_BYTES, end - start)));
          if (owned.disposed) return;
          controller.enqueue(chunk);
          start += chunk.length;
          if (start < end && chunk.length > 0) {
            return void (idle = setTimeout(() => fail(new Error("the download was idle")), IDLE_TIMEOUT_MS));
          }
          owned.dispose();
          controller.close();
        } catch (error) {
          fail(error);
        }
      },
      cancel: () => owned.dispose(),
    });
    return new Response(body, { status, headers });
  }
}

/** As RFC 9110 allows, what is not one valid range gets the whole file. */
function readRange(header: string | null, size: number): { start: number; end: number } | undefined {
  const [, first, last] = /^bytes=(\d*)-(\d*)$/.exec(header ?? "") ?? [];
  if (!first) return last ? { start: Math.max(0, size - Number(last)), end: size } : undefined;
  if (last && Number(last) < Number(first)) return undefined;
  return { start: Number(first), end: last ? Math.min(size, Number(last) + 1) : size };
}
