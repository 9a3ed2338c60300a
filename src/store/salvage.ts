// What can still be read from a damaged database, and cannot be had from the media files.
import type { SqliteConnection, SqlValue } from "../native/sqlite/connection.ts";

/** The event loop waits meanwhile, so only the newest are rescued. */
const MAX_SHOTS = 10_000;
const MAX_VIDEOS = 2000;
/** Shots are read this many at a time, since a damaged one costs the rest of its query. */
const SHOTS_AT_ONCE = 50;

type Row = SqlValue[];

/** The rescued rows, by table. A row may come twice. */
export type Salvage = Record<string, Row[]>;

/** Reads the settings, the recent shots and the recent videos that damage has spared. It never throws. */
export function salvage(sql: SqliteConnection): Salvage {
  /** The rows up to the first damage. */
  const read = (query: string, ...values: Row): Row[] => {
    const rows: Row[] = [];
    try {
      for (const row of sql.rows(query, values)) rows.push(Object.values(row));
    } catch { /* The rest is lost. */ }
    return rows;
  };
  const shots: Row[] = [];
  const cameras = new Set<SqlValue>();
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

/** The statements that put rescued rows into a new database. */
export function insertsOf(rescued: Salvage): { sql: string; values: Row }[] {
  return Object.entries(rescued).flatMap(([table, rows]) =>
    rows.map((values) => ({
      sql: `INSERT OR IGNORE INTO ${table} VALUES (${values.map(() => "?").join(", ")})`,
      values,
    }))
  );
}
