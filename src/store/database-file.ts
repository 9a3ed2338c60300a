// The database's file: its schema, its permissions, and what becomes of a damaged one.
import { basename, dirname, join } from "node:path";
import { SqliteConnection } from "../native/sqlite/connection.ts";
import { DamageError } from "./sqlite-errors.ts";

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

/** An empty database of the present schema, in memory. */
export function emptyDatabase(): SqliteConnection {
  return SqliteConnection.inMemory(MIGRATIONS.join(""));
}

/**
 * Migrates a database and checks its settings. The large tables are not checked, so that many media do not slow the
 * start; damage in them is found when they are used.
 */
export async function setUp(writer: SqliteConnection): Promise<void> {
  // The first read recovers what a crash has left, which writes.
  await writer.exec("PRAGMA user_version");
  const version = Number([...writer.rows("PRAGMA user_version")][0]!.user_version);
  if (version > MIGRATIONS.length) {
    throw new Error(`a later release wrote it (format ${version}; this one reads up to ${MIGRATIONS.length})`);
  }
  // A commit then seldom waits for the disk, readers never wait for it, and a power cut cannot damage the file.
  await writer.exec("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA cache_size = -256");
  await writer.exec("PRAGMA cell_size_check = ON");
  for (const [index, migration] of MIGRATIONS.entries()) {
    if (index >= version) await writer.exec(`BEGIN; ${migration} PRAGMA user_version = ${index + 1}; COMMIT`);
  }
  const verdict = [...writer.rows("PRAGMA quick_check(settings)")][0]!.quick_check;
  if (verdict !== "ok") throw new DamageError(`its settings are malformed: ${verdict}`);
}

/** Opens the connection that the event loop reads by. It cannot write, so it never runs a checkpoint. */
export async function openReader(path: string): Promise<SqliteConnection> {
  await using owned = new AsyncDisposableStack();
  const reader = owned.use(await SqliteConnection.open(path, "read"));
  await reader.exec("PRAGMA cache_size = -512; PRAGMA cell_size_check = ON; SELECT 1 FROM settings LIMIT 1");
  owned.move();
  return reader;
}

/**
 * Outputs' passwords are stored, so only the owner may read the database, its journal and its damaged forerunners.
 * SQLite gives a new journal the database's own permissions.
 */
export async function makePrivate(path: string): Promise<void> {
  for await (const { name, isFile } of Deno.readDir(dirname(path))) {
    if (!isFile || !name.startsWith(basename(path))) continue;
    // FAT has no permissions, and a card that has turned read-only takes no change.
    await Deno.chmod(join(dirname(path), name), 0o600).catch(() => {});
  }
}

/** Renames a database with its journal, and gives the new path. */
export async function setAside(path: string): Promise<string> {
  const kept = `${path}.damaged-${crypto.randomUUID().slice(0, 8)}`;
  for (const suffix of ["", "-wal", "-shm"]) {
    await Deno.rename(path + suffix, kept + suffix).catch((error) => {
      if (!(error instanceof Deno.errors.NotFound)) throw error;
    });
  }
  return kept;
}
