import { basename, dirname, join } from "node:path";
import { DatabaseSync, type StatementSync } from "node:sqlite";
import { messageOf } from "../base/errors.ts";
import type { Log } from "../base/log.ts";
import { restore, type Salvage, salvage } from "./salvage.ts";
import { DamageError, isDamage, isDiskRefusal } from "./sqlite-errors.ts";

/** The name of the SQLite file in the data folder. */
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

const RETRY_MS = 1000;
const MAX_WAITING_CHANGES = 10_000;
/** A card that damages one file after another would otherwise be filled with them. */
const MAX_REBUILDS = 3;

type Values = (string | number)[];
type Row = Record<string, unknown>;

/** One statement that changes the database. */
export interface Change {
  /** What it changes. It takes the place of an earlier change to the same that has not been written yet. */
  key: string;
  sql: string;
  values: Values;
  /** Called when it no longer waits for the disk. */
  done?(): void;
}

/**
 * The one SQLite file. Whenever it turns out to be damaged, it is set aside and a new one takes what can be saved. Where
 * no file can be used, the server runs on with a database in memory.
 */
export class Database implements Disposable {
  /** Called after a new file has replaced a damaged one while the server runs. */
  onRebuilt = () => {};
  #sql!: DatabaseSync;
  #inMemory = false;
  #rebuilds = 0;
  readonly #statements = new Map<string, StatementSync>();
  readonly #waiting = new Map<string, Change>();
  #retry: ReturnType<typeof setInterval> | undefined;

  private constructor(private readonly path: string, private readonly log: Log) {
    try {
      this.#sql = new DatabaseSync(path);
      makePrivate(path);
      setUp(this.#sql);
    } catch (error) {
      if (isDamage(error)) this.#rebuild(error);
      else this.#useMemory(error, {});
    }
  }

  static open(dataDir: string, log: Log): Database {
    return new Database(join(dataDir, DATABASE_FILE), log);
  }

  /** The present connection. */
  get sql(): DatabaseSync {
    return this.#sql;
  }

  /** Runs a query, and converts each row. If `convert` cannot parse a row's JSON, the file counts as damaged. */
  read<T>(sql: string, values: Values, convert: (row: Row) => T): T[] {
    return this.#mending(() => this.#prepared(sql).all(...values).map(convert));
  }

  /**
   * Makes a change, and never throws. While the disk refuses, changes wait in their order, and `read` does not show
   * them.
   */
  write(change: Change): void {
    this.#waiting.delete(change.key);
    this.#waiting.set(change.key, change);
    if (this.#waiting.size > MAX_WAITING_CHANGES) this.#finish(this.#waiting.values().next().value!);
    this.#writeWaiting();
  }

  /** Puts all commits on the disk, off the event loop. */
  async flush(): Promise<void> {
    if (this.#inMemory) return;
    // SQLite holds no lock on this file, so closing it here releases none.
    using log = await Deno.open(`${this.path}-wal`);
    await log.syncData();
  }

  [Symbol.dispose](): void {
    if (!this.#sql.isOpen) return;
    this.onRebuilt = () => {};
    this.#writeWaiting();
    clearInterval(this.#retry);
    this.#close();
  }

  /** Prepares each statement only once, since one holds kilobytes that the garbage collector does not see. */
  #prepared(sql: string): StatementSync {
    if (!this.#statements.has(sql)) this.#statements.set(sql, this.#sql.prepare(sql));
    return this.#statements.get(sql)!;
  }

  #writeWaiting(): void {
    for (const change of this.#waiting.values()) {
      try {
        this.#mending(() => this.#prepared(change.sql).run(...change.values));
      } catch (error) {
        const problem = `cannot write to ${this.path}: ${messageOf(error)}`;
        if (isDiskRefusal(error)) {
          if (!this.#retry) this.log.error(`${problem}; changes wait in memory until the disk takes them`);
          this.#retry ??= setInterval(() => this.#writeWaiting(), RETRY_MS);
          return;
        }
        this.log.error(problem);
      }
      this.#finish(change);
    }
    if (!this.#retry) return;
    clearInterval(this.#retry);
    this.#retry = undefined;
    this.log.info(`the changes that waited are now in ${this.path}`);
    this.flush().catch(() => {});
  }

  #finish({ key, done }: Change): void {
    this.#waiting.delete(key);
    done?.();
  }

  #mending<T>(work: () => T): T {
    try {
      return work();
    } catch (error) {
      if (!isDamage(error) || this.#inMemory) throw error;
      this.#rebuild(error);
      queueMicrotask(() => this.onRebuilt());
      return work();
    }
  }

  #rebuild(damage: unknown): void {
    const rescued = this.#sql ? salvage(this.#sql) : {};
    const finding = `${this.path} is damaged (${messageOf(damage)})`;
    try {
      this.#close();
      this.#rebuilds++;
      if (this.#rebuilds > MAX_REBUILDS) throw new Error(`it has been damaged ${this.#rebuilds} times`);
      const kept = setAside(this.path);
      this.log.warn(`${finding}; it is kept as ${kept}, and a new one is built from its settings and the media files`);
      this.#sql = new DatabaseSync(this.path);
      makePrivate(this.path);
      setUp(this.#sql);
      restore(this.#sql, rescued);
    } catch (error) {
      this.#useMemory(`${messageOf(error)}, after finding it damaged`, rescued);
    }
  }

  #useMemory(cause: unknown, rescued: Salvage): void {
    this.log.error(
      `cannot use ${this.path}: ${messageOf(cause)}; changes to settings will last only until the server stops`,
    );
    this.#close();
    this.#inMemory = true;
    this.#sql = new DatabaseSync(":memory:");
    setUp(this.#sql);
    restore(this.#sql, rescued);
  }

  #close(): void {
    this.#statements.clear();
    if (this.#sql?.isOpen) this.#sql.close();
  }
}

/**
 * Migrates a database and checks its settings. The large tables are not checked, so that many media do not slow the
 * start; damage in them is found when they are used.
 */
/**
 * Outputs' passwords are stored, so only the owner may read the database, its journal and its damaged forerunners.
 * SQLite gives a new journal the database's own permissions.
 */
function makePrivate(path: string): void {
  for (const { name, isFile } of Deno.readDirSync(dirname(path))) {
    try {
      if (isFile && name.startsWith(basename(path))) Deno.chmodSync(join(dirname(path), name), 0o600);
    } catch {
      // FAT has no permissions, and a card that has turned read-only takes no change.
    }
  }
}

function setUp(sql: DatabaseSync): void {
  const version = Number(sql.prepare("PRAGMA user_version").get()!.user_version);
  if (version > MIGRATIONS.length) {
    throw new Error(`a later release wrote it (format ${version}; this one reads up to ${MIGRATIONS.length})`);
  }
  // A commit then never waits for the disk, and a power cut cannot damage the file. See flush().
  sql.exec("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA cache_size = -512");
  sql.exec("PRAGMA cell_size_check = ON");
  for (const [index, migration] of MIGRATIONS.entries()) {
    if (index >= version) sql.exec(`BEGIN; ${migration} PRAGMA user_version = ${index + 1}; COMMIT`);
  }
  const verdict = sql.prepare("PRAGMA quick_check(settings)").get()!.quick_check;
  if (verdict !== "ok") throw new DamageError(`its settings are malformed: ${verdict}`);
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
