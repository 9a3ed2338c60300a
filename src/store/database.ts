import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { messageOf } from "../base/errors.ts";
import type { Log } from "../base/log.ts";

export const DATABASE_FILE = "camera-manager.sqlite";

/** Each entry leads from one schema version to the next. Released ones never change. */
const MIGRATIONS = [
  `CREATE TABLE settings (
     camera TEXT NOT NULL, section TEXT NOT NULL, value TEXT NOT NULL, PRIMARY KEY (camera, section)
   ) WITHOUT ROWID;`,
  `CREATE TABLE media (
     id INTEGER PRIMARY KEY AUTOINCREMENT, file TEXT NOT NULL UNIQUE, camera TEXT NOT NULL, kind TEXT NOT NULL,
     state TEXT NOT NULL, taken_at_ms INTEGER NOT NULL, details TEXT NOT NULL
   );
   CREATE INDEX media_by_id ON media (id) WHERE state = 'listed';
   CREATE INDEX media_by_camera ON media (camera, id) WHERE state = 'listed';
   CREATE INDEX media_by_kind ON media (kind, id) WHERE state = 'listed';
   CREATE INDEX media_by_camera_and_kind ON media (camera, kind, id) WHERE state = 'listed';
   CREATE INDEX media_by_time ON media (taken_at_ms, id) WHERE state = 'listed';`,
  `CREATE TABLE image_log (
     camera TEXT NOT NULL, number INTEGER NOT NULL, shot TEXT NOT NULL, PRIMARY KEY (camera, number)
   ) WITHOUT ROWID;`,
];

/** The one SQLite file. Where that cannot be used, the server runs on with a database in memory. */
export class Database implements Disposable {
  readonly sql: DatabaseSync;
  /** Undefined for a database in memory. */
  readonly #path: string | undefined;

  private constructor(path: string | undefined) {
    this.#path = path;
    this.sql = new DatabaseSync(path ?? ":memory:");
    try {
      const version = Number(this.sql.prepare("PRAGMA user_version").get()!.user_version);
      if (version > MIGRATIONS.length) {
        throw new Error(`a later release wrote it (format ${version}; this one reads up to ${MIGRATIONS.length})`);
      }
      // A commit then never waits for the disk, and a power cut cannot damage the file. See flush().
      this.sql.exec("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA cache_size = -512");
      for (const [index, migration] of MIGRATIONS.entries()) {
        if (index >= version) this.sql.exec(`BEGIN; ${migration} PRAGMA user_version = ${index + 1}; COMMIT`);
      }
      const verdict = this.sql.prepare("PRAGMA quick_check(settings)").get()!.quick_check;
      if (verdict !== "ok") throw new Error(`it is malformed: ${verdict}`);
    } catch (error) {
      this.sql.close();
      throw error;
    }
  }

  static open(dataDir: string, log: Log): Database {
    const path = join(dataDir, DATABASE_FILE);
    try {
      try {
        return new Database(path);
      } catch (error) {
        if (!/malformed|not a database/.test(messageOf(error))) throw error;
        log.error(`${path} is damaged (${messageOf(error)}); it is kept as ${setAside(path)}, and a new one begun`);
        return new Database(path);
      }
    } catch (error) {
      log.error(`cannot use ${path}: ${messageOf(error)}; changes to settings will last only until the server stops`);
      return new Database(undefined);
    }
  }

  /** Puts all commits on the disk, off the event loop. */
  async flush(): Promise<void> {
    if (!this.#path) return;
    // SQLite holds no lock on this file, so closing it here releases none.
    using log = await Deno.open(`${this.#path}-wal`);
    await log.syncData();
  }

  [Symbol.dispose](): void {
    if (this.sql.isOpen) this.sql.close();
  }
}

function setAside(path: string): string {
  const kept = `${path}.damaged-${crypto.randomUUID().slice(0, 8)}`;
  for (const suffix of ["", "-wal", "-shm"]) {
    try {
      Deno.renameSync(path + suffix, kept + suffix);
    } catch (error) {
      if (!(error instanceof Deno.errors.NotFound)) throw error;
    }
  }
  return kept;
}
