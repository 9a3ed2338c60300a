import { messageOf } from "../base/errors.ts";
import type { Log } from "../base/log.ts";
import type { Attitude, Position } from "../client/media.ts";
import type { Database } from "./database.ts";

export const MAX_LOGGED_SHOTS = 100_000;

/** One shot. It outlasts its file. */
export interface LoggedShot {
  takenAtMs: number;
  /** On the clock of the process that took it. */
  bootMs: number;
  /** A failed shot has none. */
  mediaId?: number;
  position?: Position;
  attitude?: Attitude;
}

/** One camera's shots, numbered from 0 without gaps. */
export class ImageLog {
  #count: number;

  constructor(private readonly database: Database, private readonly camera: string, private readonly log: Log) {
    this.#count = Number(this.#run("SELECT max(number) + 1 AS count FROM image_log WHERE camera = ?")?.count ?? 0);
  }

  get count(): number {
    return this.#count;
  }

  /** The lowest number that is still kept. */
  get first(): number {
    return Math.max(0, this.#count - MAX_LOGGED_SHOTS);
  }

  /** Gives its number, which is used up even if the disk refuses: clients ignore a number that they have seen. */
  add(shot: LoggedShot): number {
    const number = this.#count++;
    this.#run("INSERT OR REPLACE INTO image_log VALUES (?, ?, ?)", number, JSON.stringify(shot));
    if (this.first > 0) this.#run("DELETE FROM image_log WHERE camera = ? AND number < ?", this.first);
    return number;
  }

  get(number: number): LoggedShot | undefined {
    const row = this.#run("SELECT shot FROM image_log WHERE camera = ? AND number = ?", number);
    return row && JSON.parse(String(row.shot));
  }

  /** Takes effect at once, and settles when it is on the disk. */
  async clear(): Promise<void> {
    this.database.sql.prepare("DELETE FROM image_log WHERE camera = ?").run(this.camera);
    this.#count = 0;
    await this.database.flush();
  }

  #run(sql: string, ...values: (string | number)[]): Record<string, unknown> | undefined {
    try {
      return this.database.sql.prepare(sql).get(this.camera, ...values);
    } catch (error) {
      this.log.error(`cannot use its image log: ${messageOf(error)}`);
    }
  }
}
