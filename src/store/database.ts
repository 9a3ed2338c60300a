import { join } from "node:path";
import { messageOf } from "../base/errors.ts";
import type { Log } from "../base/log.ts";
import { sharedRun } from "../base/shared-run.ts";
import { within } from "../base/time.ts";
import { SqliteConnection, type SqlRow } from "../native/sqlite/connection.ts";
import { emptyDatabase, makePrivate, openReader, setAside, setUp } from "./database-file.ts";
import { insertsOf, type Salvage, salvage } from "./salvage.ts";
import { isDamage, isDiskRefusal } from "./sqlite-errors.ts";

/** The name of the SQLite file in the data folder. */
export const DATABASE_FILE = "camera-manager.sqlite";

const RETRY_MS = 1000;
const MAX_WAITING_CHANGES = 10_000;
/** A card that damages one file after another would otherwise be filled with them. */
const MAX_REBUILDS = 3;
const FLUSH_TIMEOUT_MS = 30_000;
/** A file that is left open is brought up to date at the next start. */
const CLOSE_TIMEOUT_MS = 6000;

type Values = (string | number)[];

/** One statement that changes the database. Running it twice must do no harm. */
export interface Change {
  /** What it changes. It takes the place of an earlier change to the same that has not been written yet. */
  key: string;
  sql: string;
  values: Values;
  /** Called when it no longer waits for the disk. */
  done?(): void;
}

/**
 * The one SQLite file. It is read on the event loop, and written off it through a connection of its own, so a disk that
 * hangs takes two threads and holds nothing else up. Whenever the file turns out to be damaged, it is set aside and a
 * new one takes what can be saved. Where no file can be used, the server runs on with a database in memory.
 */
export class Database implements AsyncDisposable {
  /** Called after a new file has replaced a damaged one while the server runs. */
  onRebuilt = () => {};
  #reader!: SqliteConnection;
  #writer: SqliteConnection | undefined;
  /** From when damage is found until the file is replaced. The reader is then a copy in memory of what was rescued. */
  #damage: { cause: unknown; rescued: Salvage; oldReader?: SqliteConnection } | undefined;
  #rebuilds = 0;
  readonly #waiting = new Map<string, Change>();
  #retry: ReturnType<typeof setInterval> | undefined;
  #closing: Promise<void> | undefined;
  readonly #syncLog = sharedRun(async () => {
    // SQLite holds no lock on this file, so closing it here releases none.
    using log = await Deno.open(`${this.path}-wal`);
    await log.syncData();
  });
  readonly #writeSoon = sharedRun(() => this.#writeWaiting());

  private constructor(private readonly path: string, private readonly log: Log) {}

  static async open(dataDir: string, log: Log): Promise<Database> {
    const database = new Database(join(dataDir, DATABASE_FILE), log);
    try {
      await database.#openFile({});
    } catch (error) {
      if (isDamage(error)) database.#noteDamage(error, database.#writer!);
      else await database.#useMemory(error, emptyDatabase());
    }
    await database.written();
    return database;
  }

  /**
   * Runs a query, and converts each row. It does not show the changes that wait. If `convert` cannot parse a row's JSON,
   * the file counts as damaged.
   */
  read<T>(sql: string, values: Values, convert: (row: SqlRow) => T): T[] {
    const query = () => [...this.#reader.rows(sql, values)].map(convert);
    try {
      return query();
    } catch (error) {
      if (!isDamage(error) || this.#damage || this.#inMemory || this.#closing) throw error;
      this.#noteDamage(error, this.#reader);
      return query();
    }
  }

  /** Makes a change in the background, and never throws. Changes wait in their order while the disk refuses. */
  write(change: Change): void {
    if (this.#closing) return;
    this.#waiting.delete(change.key);
    this.#waiting.set(change.key, change);
    if (this.#waiting.size > MAX_WAITING_CHANGES) this.#finish(this.#waiting.values().next().value!);
    if (!this.#retry) this.#writeSoon();
  }

  /** The change of that key, if it still waits. */
  waiting(key: string): Change | undefined {
    return this.#waiting.get(key);
  }

  /** The changes that still wait, in their order. */
  allWaiting(): Iterable<Change> {
    return this.#waiting.values();
  }

  /** Settles when the changes so far would outlast a crash of the process, or the disk has refused them. */
  written(): Promise<void> {
    return this.#closing ?? this.#writeSoon();
  }

  /** Like `written`, but they would outlast a power cut too. It rejects after 30 s. */
  flush(): Promise<void> {
    return within(FLUSH_TIMEOUT_MS, `writing to ${this.path}`, async () => {
      await this.written();
      if (!this.#inMemory && !this.#closing) await this.#syncLog();
    });
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.onRebuilt = () => {};
    clearInterval(this.#retry);
    this.#closing ??= this.#writeSoon().then(async () => {
      // The writer goes last, since only it can bring the log into the file.
      await this.#reader[Symbol.asyncDispose]();
      await this.#writer?.[Symbol.asyncDispose]();
    });
    await within(CLOSE_TIMEOUT_MS, `closing ${this.path}`, () => this.#closing)
      .catch((error) => this.log.warn(messageOf(error)));
  }

  get #inMemory(): boolean {
    return this.#writer === this.#reader;
  }

  /** The only user of the writer while the server runs. It never rejects. */
  async #writeWaiting(): Promise<void> {
    if (this.#damage) await this.#rebuild();
    const changes = [...this.#waiting.values()];
    try {
      if (changes.length > 0) await this.#commit(changes, (error) => this.log.error(this.#cannotWrite(error)));
    } catch (error) {
      if (isDamage(error) && !this.#inMemory) this.#noteDamage(error, this.#reader);
      else if (!this.#damage) return this.#retryLater(error);
    }
    // These changes may have gone into the damaged file after its rows were rescued.
    if (this.#damage) return await this.#writeWaiting();
    for (const change of changes) this.#finish(change);
    if (!this.#retry) return;
    clearInterval(this.#retry);
    this.#retry = undefined;
    this.log.info(`the changes that waited are now in ${this.path}`);
    this.flush().catch(() => {});
  }

  /** Runs statements as one transaction. One that is wrong in itself is left out, and `onWrong` is told. */
  async #commit(
    statements: Iterable<{ sql: string; values: SqlRow[string][] }>,
    onWrong: (error: unknown) => void,
  ): Promise<void> {
    const writer = this.#writer!;
    try {
      await writer.exec("BEGIN IMMEDIATE");
      for (const { sql, values } of statements) {
        await writer.run(sql, values).catch((error) => {
          if (isDamage(error) || isDiskRefusal(error) || !writer.inTransaction) throw error;
          onWrong(error);
        });
      }
      await writer.exec("COMMIT");
    } finally {
      if (writer.inTransaction) await writer.exec("ROLLBACK").catch(() => {});
    }
  }

  #retryLater(error: unknown): void {
    if (this.#retry || this.#closing) return;
    this.log.error(`${this.#cannotWrite(error)}; changes wait in memory until the disk takes them`);
    this.#retry = setInterval(this.#writeSoon, RETRY_MS);
  }

  #cannotWrite(error: unknown): string {
    return `cannot write to ${this.path}: ${messageOf(error)}`;
  }

  #finish(change: Change): void {
    if (this.#waiting.get(change.key) !== change) return;
    this.#waiting.delete(change.key);
    change.done?.();
  }

  async #openFile(rescued: Salvage): Promise<void> {
    this.#writer = await SqliteConnection.open(this.path, "write");
    await makePrivate(this.path);
    await setUp(this.#writer);
    const inserts = insertsOf(rescued);
    if (inserts.length > 0) await this.#commit(inserts, () => {});
    this.#reader = await openReader(this.path);
  }

  /** Rescues what it can into memory, where it can be read at once, and has the file replaced. */
  #noteDamage(cause: unknown, source: SqliteConnection): void {
    if (this.#damage) return;
    const rescued = salvage(source);
    this.#damage = { cause, rescued, oldReader: this.#reader };
    this.#reader = emptyDatabase();
    for (const { sql, values } of insertsOf(rescued)) {
      try {
        this.#reader.rows(sql, values).next();
      } catch { /* A row that the tables refuse is left out. */ }
    }
    if (!this.#closing) this.#writeSoon();
  }

  async #rebuild(): Promise<void> {
    const { cause, rescued, oldReader } = this.#damage!;
    const standIn = this.#reader;
    try {
      await oldReader?.[Symbol.asyncDispose]();
      await this.#writer?.[Symbol.asyncDispose]();
      this.#rebuilds++;
      if (this.#rebuilds > MAX_REBUILDS) throw new Error(`it has been damaged ${this.#rebuilds} times`);
      const kept = await setAside(this.path);
      const remedy = `it is kept as ${kept}, and a new one is built from its settings and the media files`;
      this.log.warn(`${this.path} is damaged (${messageOf(cause)}); ${remedy}`);
      await this.#openFile(rescued);
      standIn[Symbol.asyncDispose]();
    } catch (error) {
      await this.#useMemory(`${messageOf(error)}, after finding it damaged`, standIn);
    }
    this.#damage = undefined;
    queueMicrotask(() => this.onRebuilt());
  }

  async #useMemory(cause: unknown, memory: SqliteConnection): Promise<void> {
    this.log.error(
      `cannot use ${this.path}: ${messageOf(cause)}; changes to settings will last only until the server stops`,
    );
    await this.#writer?.[Symbol.asyncDispose]();
    this.#writer = memory;
    this.#reader = memory;
  }
}
