// Constants from SQLite's header, without their prefix `SQLITE_`. A test compiles each.

/** Result codes, flags of `sqlite3_open_v2`, and the types of columns. */
export const SQLITE = {
  OK: 0,
  BUSY: 5,
  LOCKED: 6,
  READONLY: 8,
  IOERR: 10,
  CORRUPT: 11,
  FULL: 13,
  CANTOPEN: 14,
  PROTOCOL: 15,
  NOTADB: 26,
  ROW: 100,
  DONE: 101,
  OPEN_READONLY: 0x1,
  OPEN_READWRITE: 0x2,
  OPEN_CREATE: 0x4,
  OPEN_FULLMUTEX: 0x10000,
  INTEGER: 1,
  FLOAT: 2,
  NULL: 5,
} as const;
