// Tells SQLite's failures apart: those that a new file cures, and those that pass when the disk does.
import { SqliteError } from "../native/sqlite/connection.ts";
import { SQLITE } from "../native/sqlite/layout.ts";

const DAMAGE: number[] = [SQLITE.CORRUPT, SQLITE.NOTADB];
const REFUSALS: number[] = [
  SQLITE.BUSY,
  SQLITE.LOCKED,
  SQLITE.PROTOCOL,
  SQLITE.READONLY,
  SQLITE.IOERR,
  SQLITE.FULL,
  SQLITE.CANTOPEN,
];

/** Damage that a check has found, though SQLite threw no error. */
export class DamageError extends Error {
  override name = "DamageError";
}

/** Whether the file is damaged. A stored value that is not JSON counts too. */
export function isDamage(error: unknown): boolean {
  if (error instanceof DamageError || error instanceof SyntaxError) return true;
  return error instanceof SqliteError && DAMAGE.includes(error.result);
}

/** Whether the disk or a lock keeps a change out for now, so that it is worth trying again. */
export function isDiskRefusal(error: unknown): boolean {
  return error instanceof SqliteError && REFUSALS.includes(error.result);
}
