import { dirname } from "node:path";
import { briefMessageOf, errnoOf, messageOf, Refusal } from "../../base/errors.ts";
import { TimeoutError, within } from "../../base/time.ts";
import type { Storage } from "../../model/media.ts";
import { diskSpace, NativeError } from "../../native/mod.ts";
import { unlessMissing } from "./files.ts";

/** A disk that takes longer than this over one operation counts as hung. */
export const DISK_TIMEOUT_MS = 10_000;
/** Files and GStreamer share one pool of threads, which a disk that hangs must not use up. */
const MAX_OPERATIONS = 6;

/** The media folder's disk, which may be full, read-only, slow or gone. */
export class MediaDisk {
  /** Called when the folder turns out to be on another disk than before, or on the first. */
  onNewDisk = () => {};
  readonly #reserveBytes: number;
  readonly #running = new Set<{ startedAtMs: number }>();
  readonly #waiting = new Set<() => void>();
  #known: { device: number; mountPoint: string } | undefined;
  #wasGone = false;

  constructor(readonly dir: string, reserveMb: number) {
    this.#reserveBytes = reserveMb * 1e6;
  }

  /** Does work on the disk. Any failure, and a wait of over 10 s, becomes a refusal that names the cause. */
  async run<T>(work: () => Promise<T>, timeoutMs = DISK_TIMEOUT_MS): Promise<T> {
    const turn = Promise.withResolvers<void>();
    try {
      if ([...this.#running].some(({ startedAtMs }) => performance.now() - startedAtMs > DISK_TIMEOUT_MS)) {
        throw new TimeoutError();
      }
      // Work that may rightly take long does not count as a hang until its own time is up.
      const operation = { startedAtMs: Infinity };
      const begin = () => {
        operation.startedAtMs = performance.now() + timeoutMs - DISK_TIMEOUT_MS;
        this.#running.add(operation);
        turn.resolve();
      };
      if (this.#running.size < MAX_OPERATIONS) begin();
      else this.#waiting.add(begin);
      return await within(timeoutMs, "", () => turn.promise.then(work).finally(() => this.#finish(operation)))
        .finally(() => this.#waiting.delete(begin));
    } catch (error) {
      throw this.explain(error);
    }
  }

  /** The refusal for a failed read or write. */
  explain(cause: unknown): Refusal {
    if (cause instanceof Refusal) return cause;
    return new Refusal("storage", `the disk of ${this.dir} ${describeProblem(cause)}`, { cause });
  }

  /** Never rejects: a disk that cannot be measured is `unavailable`. */
  async status(): Promise<Storage> {
    const reserve_bytes = this.#reserveBytes;
    const base = { dir: this.dir, reserve_bytes };
    try {
      const { totalBytes, freeBytes, readOnly } = await this.run(() =>
        this.#findFolder().then(() => diskSpace(this.dir))
      );
      const available_bytes = readOnly ? 0 : Math.max(0, freeBytes - reserve_bytes);
      const sizes = { ...base, total_bytes: totalBytes, free_bytes: freeBytes, available_bytes };
      if (readOnly) return { state: "read_only", reason: `the disk of ${this.dir} is read-only`, ...sizes };
      if (available_bytes === 0) return { state: "full", reason: this.#fullReason(freeBytes), ...sizes };
      return { state: "ready", reason: null, ...sizes };
    } catch (error) {
      return {
        state: "unavailable",
        reason: messageOf(error),
        ...base,
        total_bytes: 0,
        free_bytes: 0,
        available_bytes: 0,
      };
    }
  }

  /** Refuses unless that many bytes fit above the reserve. */
  async requireRoom(bytes: number): Promise<void> {
    const { reason, available_bytes, free_bytes } = await this.status();
    if (reason || available_bytes < bytes) throw new Refusal("storage", reason ?? this.#fullReason(free_bytes));
  }

  #fullReason(freeBytes: number): string {
    return `the disk of ${this.dir} is full: ${(freeBytes / 1e6).toFixed(1)} MB are free, ` +
      `and the reserve is ${this.#reserveBytes / 1e6} MB; delete some media`;
  }

  #finish(operation: { startedAtMs: number }): void {
    this.#running.delete(operation);
    const [next] = this.#waiting;
    if (!next) return;
    this.#waiting.delete(next);
    next();
  }

  /** Makes the folder, unless its disk has been unmounted: the system's own disk would then fill up instead. */
  async #findFolder(): Promise<void> {
    const known = this.#known;
    const present = await Deno.stat(this.dir).catch(unlessMissing);
    if (present && !present.isDirectory) throw new Refusal("storage", `${this.dir} is not a folder`);
    if (present && present.dev === known?.device && !this.#wasGone) return;
    const now = await mountOf(this.dir);
    this.#wasGone = known !== undefined && now.mountPoint.length < known.mountPoint.length;
    if (this.#wasGone) {
      throw new Refusal("storage", `the disk of ${this.dir} has gone: nothing is mounted at ${known!.mountPoint}`);
    }
    await Deno.mkdir(this.dir, { recursive: true });
    this.#known = now;
    this.onNewDisk();
  }
}

/** What is wrong with the disk, as the end of a sentence about it. */
function describeProblem(cause: unknown): string {
  if (cause instanceof TimeoutError) return `is too slow: it has not answered for ${DISK_TIMEOUT_MS / 1000} s`;
  const errno = errnoOf(cause);
  const sinkIsFull = NativeError.behind(cause)?.kind === "resource/no-space-left";
  if (errno === "ENOSPC" || errno === "EDQUOT" || sinkIsFull) return "is full";
  if (errno === "EROFS") return "is read-only";
  return `failed: ${briefMessageOf(cause)}`;
}

/** The device and the mount point of a path, or of its nearest ancestor that exists. */
async function mountOf(path: string): Promise<{ device: number; mountPoint: string }> {
  let mountPoint = await Deno.realPath(path).catch(unlessMissing);
  if (!mountPoint) return await mountOf(dirname(path));
  const device = (await Deno.stat(mountPoint)).dev;
  while (mountPoint !== "/" && (await Deno.stat(dirname(mountPoint))).dev === device) mountPoint = dirname(mountPoint);
  return { device, mountPoint };
}
