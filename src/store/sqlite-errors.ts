// Tells SQLite's failures apart: those that a new file cures, and those that pass when the disk does.

/** SQLite's primary result codes. */
const CODE = { busy: 5, locked: 6, readOnly: 8, io: 10, corrupt: 11, full: 13, cannotOpen: 14, notADatabase: 26 };

/**
 * Deno leaves out `errcode` when opening a file or `exec` fails, so for those only the text tells the code. SQLite does
 * not translate it.
 */
const CODE_BY_TEXT: [RegExp, number][] = [
  [/malformed/, CODE.corrupt],
  [/not a database/, CODE.notADatabase],
  [/disk is full/, CODE.full],
  [/disk I\/O/, CODE.io],
  [/readonly/, CODE.readOnly],
  [/unable to open/, CODE.cannotOpen],
  [/locked/, CODE.busy],
];

/** Damage that a check has found, though SQLite threw no error. */
export class DamageError extends Error {
  override name = "DamageError";
}

/** Whether the file is damaged. A stored value that is not JSON counts too. */
export function isDamage(error: unknown): boolean {
  if (error instanceof DamageError || error instanceof SyntaxError) return true;
  return [CODE.corrupt, CODE.notADatabase].includes(codeOf(error) ?? 0);
}

/** Whether the disk or a lock keeps a change out for now, so that it is worth trying again. */
export function isDiskRefusal(error: unknown): boolean {
  return [CODE.busy, CODE.locked, CODE.readOnly, CODE.io, CODE.full, CODE.cannotOpen].includes(codeOf(error) ?? 0);
}

function codeOf(error: unknown): number | undefined {
  if (!(error instanceof Error)) return undefined;
  // An extended code has the primary one in its low byte.
  if ("errcode" in error && typeof error.errcode === "number") return error.errcode & 0xff;
  return CODE_BY_TEXT.find(([text]) => text.test(error.message))?.[1];
}
