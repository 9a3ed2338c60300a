// What can still be read from a damaged database, and cannot be had from the media files.
import type { DatabaseSync, SQLInputValue } from "node:sqlite";

/** The event loop waits meanwhile, so only the newest are rescued. */
const MAX_SHOTS = 10_000;
const MAX_VIDEOS = 2000;
/** Shots are read this many at a time, since a damaged one costs the rest of its query. */
const SHOTS_AT_ONCE = 50;

type Row = SQLInputValue[];

/** The rescued rows, by table. A row may come twice. */
export type Salvage = Record<string, Row[]>;

/** Reads the settings, the recent shots and the recent videos that damage has spared. It never throws. */
export function salvage(sql: DatabaseSync): Salvage {
  /** The rows up to the first damage. */
  const read = (query: string, ...values: Row): Row[] => {
    const rows: Row[] = [];
    try {
      for (const row of sql.prepare(query).iterate(...values)) rows.push(Object.values(row));
    } catch { /* The rest is lost. */ }
    return rows;
  };
  const shots: Row[] = [];
  const cameras = new Set<SQLInputValue>();
  // The cameras are listed from both ends, to get round damage in the middle.
  for (const [first, beyond, order] of [["", ">", "ASC"], ["\u{10ffff}", "<", "DESC"]]) {
    const next = `SELECT camera FROM image_log WHERE camera ${beyond} ? ORDER BY camera ${order} LIMIT 1`;
    let camera = read(next, first!)[0]?.[0];
    while (camera !== undefined && !cameras.has(camera)) {
      cameras.add(camera);
      camera = read(next, camera)[0]?.[0];
    }
  }
  for (const camera of cameras) {
    const last = Number(read("SELECT max(number) FROM image_log WHERE camera = ?", camera)[0]?.[0]);
    for (let back = 0; back <= last && back < MAX_SHOTS; back += SHOTS_AT_ONCE) {
      const query = "SELECT * FROM image_log WHERE camera = ? AND number > ? AND number <= ? AND json_valid(shot)";
      shots.push(...read(`${query} ORDER BY number DESC`, camera, last - back - SHOTS_AT_ONCE, last - back));
    }
  }
  return {
    // From both ends, to get round damage in the middle.
    settings: ["ASC", "DESC"].flatMap((order) =>
      read(`SELECT * FROM settings WHERE json_valid(value) ORDER BY camera ${order}, section ${order}`)
    ),
    image_log: shots,
    // So that the id of a deleted file is not given again.
    sqlite_sequence: read("SELECT * FROM sqlite_sequence WHERE name = 'media' AND typeof(seq) = 'integer' LIMIT 1"),
    // A video's name has the time at which its file was made, and only its row has that of its first frame.
    media: read(
      "SELECT * FROM media WHERE state = 'listed' AND kind = 'video' AND json_valid(details) ORDER BY id DESC LIMIT ?",
      MAX_VIDEOS,
    ),
  };
}

/** Writes rescued rows into a new database, in one transaction. A row that the tables refuse is left out. */
export function restore(sql: DatabaseSync, rescued: Salvage): void {
  sql.exec("BEGIN");
  for (const [table, rows] of Object.entries(rescued)) {
    if (!rows[0]) continue;
    const insert = sql.prepare(`INSERT OR IGNORE INTO ${table} VALUES (${rows[0].map(() => "?").join(", ")})`);
    for (const row of rows) {
      try {
        insert.run(...row);
      } catch (error) {
        if (!sql.isTransaction) throw error;
      }
    }
  }
  sql.exec("COMMIT");
}
