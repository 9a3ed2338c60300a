// Tells a start after a crash from one after a clean stop or a power cut. It is a file of its own, since it is needed
// before the plugins load, and must be written even when the disk is too full for the database.
import { join } from "node:path";
import * as v from "valibot";
import { messageOf } from "../base/errors.ts";
import type { Log } from "../base/log.ts";
import { within } from "../base/time.ts";

const FILE = "run.json";
/** The file is always this long and is written in place, so it needs no free space. */
const FILE_BYTES = 128;
/** One crash may have had any cause, and keeping the drivers apart costs memory. */
const CRASHES_TO_SUSPECT = 2;
/** A slow disk holds up the start and the stop for no longer than this. */
const WAIT_MS = 1000;

const Stored = v.object({ running_in_boot: v.nullable(v.string()), crashes: v.number() });

/** Counts the times that the server has ended without stopping, while the computer ran on. */
export class RunRecord implements AsyncDisposable {
  /** Whether this run is to keep all drivers out of the server's process. */
  readonly suspectsDrivers: boolean;
  /** Whether even that has not kept it from crashing, so that it is to do without hardware and plugins' stages. */
  readonly suspectsStages: boolean;
  #crashesToKeep: number;
  #prolonged = false;
  #running = true;
  #written: Promise<void> = Promise.resolve();

  /**
   * @param boot The kernel's id of the present boot.
   * @param crashes Since the last clean stop, or since a driver was found to be at fault.
   */
  private constructor(
    private readonly path: string,
    readonly boot: string,
    readonly crashes: number,
    private readonly log: Log,
  ) {
    this.suspectsDrivers = crashes >= CRASHES_TO_SUSPECT;
    this.suspectsStages = crashes > CRASHES_TO_SUSPECT;
    this.#crashesToKeep = crashes;
  }

  /** Notes that a run has begun. It keeps the note in the first of the folders that can be written to. */
  static async begin(folders: string[], log: Log): Promise<RunRecord> {
    const boot = (await Deno.readTextFile("/proc/sys/kernel/random/boot_id").catch(() => "")).trim();
    const path = await firstWritable(folders.map((folder) => join(folder, FILE)));
    const last = await Deno.readTextFile(path).then((text) => v.parse(Stored, JSON.parse(text))).catch(() => undefined);
    const crashed = last?.running_in_boot === boot;
    if (crashed) log.warn("the server's last run ended without a clean stop");
    // Doing without hardware costs too much to be kept up once the crashes have stopped.
    const crashes = crashed ? last.crashes + 1 : Math.min(last?.crashes ?? 0, CRASHES_TO_SUSPECT);
    const record = new RunRecord(path, boot, crashes, log);
    await record.#write();
    return record;
  }

  /** Lets the next run start as usual, unless the suspicion has been prolonged. */
  endSuspicion(): void {
    if (this.#prolonged) return;
    this.#crashesToKeep = 0;
    this.#write();
  }

  /** Makes the next run keep the drivers apart too, since something has crashed that no camera's setting keeps out. */
  prolongSuspicion(): void {
    if (this.#prolonged) return;
    this.#prolonged = true;
    this.#crashesToKeep = this.crashes;
    this.#write();
  }

  /** Notes that the run has ended cleanly. */
  async [Symbol.asyncDispose](): Promise<void> {
    this.#running = false;
    await this.#write();
  }

  /** There is no sync: the next run of this boot reads the kernel's cache, and a later one needs only the count. */
  #write(): Promise<void> {
    this.#written = this.#written.then(async () => {
      const stored = { running_in_boot: this.#running ? this.boot : null, crashes: this.#crashesToKeep };
      using file = await Deno.open(this.path, { create: true, write: true });
      await file.write(new TextEncoder().encode(JSON.stringify(stored).padEnd(FILE_BYTES)));
    }).catch((error) => this.log.warn(`cannot count crashes, so a bad driver is not found: ${messageOf(error)}`));
    return within(WAIT_MS, "", () => this.#written).catch(() => {});
  }
}

async function firstWritable(paths: string[]): Promise<string> {
  for (const path of paths.slice(0, -1)) {
    try {
      using _file = await Deno.open(path, { create: true, write: true });
      return path;
    } catch {
      // A card may have turned read-only.
    }
  }
  return paths.at(-1)!;
}
