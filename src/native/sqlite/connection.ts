// Deno's own SQLite can only be called on the event loop, and a Worker for it costs 13 MB. The system's library can be
// called on Deno's blocking threads instead. A process must not open one file through both, since neither sees the
// other's locks.
import { borrowString, cString, type Pointer, PointerOut } from "../glib/memory.ts";
import { SQLITE } from "./layout.ts";
import { sqlite } from "./symbols.ts";

/** `SQLITE_TRANSIENT`, in place of a destructor, has SQLite copy a value that is bound. */
const COPY_IT = BigInt.asUintN(64, -1n);

/** What a column holds. Whole numbers are exact up to 2^53. */
export type SqlValue = string | number | null;
/** One row, by the names of its columns. */
export type SqlRow = Record<string, SqlValue>;

/** A failure that SQLite reported. */
export class SqliteError extends Error {
  override name = "SqliteError";

  /** @param result Its primary result code. */
  constructor(readonly result: number, message: string) {
    super(message);
  }
}

interface Statement {
  pointer: Pointer;
  columns: string[];
}

/**
 * One connection. Its asynchronous methods may write, and must be called one after another. Its synchronous ones run
 * on the event loop, and would wait there for an asynchronous one that is under way.
 */
export class SqliteConnection implements AsyncDisposable {
  readonly #statements = new Map<string, Statement>();
  #pointer: Deno.PointerValue;

  private constructor(pointer: Deno.PointerValue) {
    this.#pointer = pointer;
  }

  /** Opens a file. For writing, it is made if need be. */
  static async open(path: string, access: "read" | "write"): Promise<SqliteConnection> {
    const out = new PointerOut();
    const flags = access === "read" ? SQLITE.OPEN_READONLY : SQLITE.OPEN_READWRITE | SQLITE.OPEN_CREATE;
    const name = cString(path);
    const result = await sqlite().open_async(name, out.slot, flags | SQLITE.OPEN_FULLMUTEX, null);
    const connection = new SqliteConnection(out.value);
    if (result === SQLITE.OK) return connection;
    await using failed = connection;
    throw failed.#errorOf(result);
  }

  /** Makes an empty database in memory, and runs a script in it. */
  static inMemory(script: string): SqliteConnection {
    const out = new PointerOut();
    sqlite().sqlite3_open_v2(cString(":memory:"), out.slot, SQLITE.OPEN_READWRITE | SQLITE.OPEN_FULLMUTEX, null);
    const connection = new SqliteConnection(out.value);
    connection.#check(sqlite().sqlite3_exec(connection.#open, cString(script), null, null, null));
    return connection;
  }

  get inTransaction(): boolean {
    return sqlite().sqlite3_get_autocommit(this.#open) === 0;
  }

  /** Runs a statement on the event loop, and gives its rows one by one. */
  *rows(sql: string, values: SqlValue[] = []): Generator<SqlRow, void> {
    const { pointer, columns } = this.#bind(sql, values);
    try {
      while (this.#check(sqlite().sqlite3_step(pointer)) === SQLITE.ROW) {
        const row: SqlRow = {};
        for (let index = 0; index < columns.length; index++) row[columns[index]!] = readColumn(pointer, index);
        yield row;
      }
    } finally {
      sqlite().sqlite3_reset(pointer);
    }
  }

  /** Runs a statement that gives no rows, off the event loop. It belongs in a transaction. */
  async run(sql: string, values: SqlValue[]): Promise<void> {
    const { pointer } = this.#bind(sql, values);
    try {
      this.#check(await sqlite().step_async(pointer));
    } finally {
      sqlite().sqlite3_reset(pointer);
    }
  }

  /** Runs statements that take no values, off the event loop. */
  async exec(script: string): Promise<void> {
    this.#check(await sqlite().exec_async(this.#open, cString(script), null, null, null));
  }

  /** The last connection to a file also brings its log into it. */
  async [Symbol.asyncDispose](): Promise<void> {
    const pointer = this.#pointer;
    this.#pointer = null;
    for (const statement of this.#statements.values()) sqlite().sqlite3_finalize(statement.pointer);
    this.#statements.clear();
    if (pointer) await sqlite().close_async(pointer);
  }

  get #open(): Pointer {
    if (!this.#pointer) throw new Error("the database is closed");
    return this.#pointer;
  }

  /** Each statement is prepared once, and kept. */
  #bind(sql: string, values: SqlValue[]): Statement {
    const statement = this.#statements.get(sql) ?? this.#prepare(sql);
    for (const [index, value] of values.entries()) this.#check(bindValue(statement.pointer, index + 1, value));
    return statement;
  }

  #prepare(sql: string): Statement {
    const out = new PointerOut();
    this.#check(sqlite().sqlite3_prepare_v2(this.#open, cString(sql), -1, out.slot, null));
    const pointer = out.value!;
    const nameOf = (_: unknown, index: number) => borrowString(sqlite().sqlite3_column_name(pointer, index))!;
    const statement = { pointer, columns: Array.from({ length: sqlite().sqlite3_column_count(pointer) }, nameOf) };
    this.#statements.set(sql, statement);
    return statement;
  }

  #check(result: number): number {
    if (result === SQLITE.OK || result === SQLITE.ROW || result === SQLITE.DONE) return result;
    throw this.#errorOf(result);
  }

  #errorOf(result: number): SqliteError {
    return new SqliteError(result & 0xff, borrowString(sqlite().sqlite3_errmsg(this.#pointer))!);
  }
}

function bindValue(statement: Pointer, position: number, value: SqlValue): number {
  if (value === null) return sqlite().sqlite3_bind_null(statement, position);
  if (typeof value === "number") {
    if (Number.isSafeInteger(value)) return sqlite().sqlite3_bind_int64(statement, position, BigInt(value));
    return sqlite().sqlite3_bind_double(statement, position, value);
  }
  // An empty buffer would be passed as NULL.
  const bytes = new TextEncoder().encode(`${value}\0`);
  return sqlite().sqlite3_bind_text(statement, position, bytes, bytes.length - 1, Deno.UnsafePointer.create(COPY_IT));
}

function readColumn(statement: Pointer, index: number): SqlValue {
  const type = sqlite().sqlite3_column_type(statement, index);
  if (type === SQLITE.NULL) return null;
  if (type === SQLITE.INTEGER || type === SQLITE.FLOAT) return sqlite().sqlite3_column_double(statement, index);
  return borrowString(sqlite().sqlite3_column_text(statement, index)) ?? "";
}
