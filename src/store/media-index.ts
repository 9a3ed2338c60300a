import type { Attitude, MediaItem, MediaQuery, Position } from "../model/media.ts";
import type { Database } from "./database.ts";

const DEFAULT_PAGE_ITEMS = 100;

/** What is known of one file. */
export interface MediaRow {
  id: number;
  /** Relative to the media folder. */
  file: string;
  camera: string;
  kind: MediaItem["kind"];
  /** A row whose file is away, perhaps on another card, is hidden but kept. So is a photo until it is on the disk. */
  state: "listed" | "hidden";
  takenAtMs: number;
  details: MediaDetails;
}

/** The facts of a file that no query searches by. They are stored together as JSON. */
export interface MediaDetails {
  /** Its file has not been closed: it is being written, or a crash cut it short. */
  open?: boolean;
  /** It could be neither read nor repaired. */
  damaged?: boolean;
  size_bytes?: number;
  width?: number;
  height?: number;
  duration_s?: number;
  position?: Position;
  attitude?: Attitude;
  /** A video has a subtitle file beside it. */
  subtitles?: boolean;
}

/** The table of photos and videos. Ids only ever grow, whatever the clock does. */
export class MediaIndex {
  /** Changes that wait for a full disk. Undefined is a removal. New rows come into pages only once they are written. */
  readonly #unwritten = new Map<number, MediaRow | undefined>();

  constructor(private readonly database: Database) {}

  get lastId(): number {
    const sql = "SELECT seq FROM sqlite_sequence WHERE name = 'media'";
    return this.database.read(sql, [], ({ seq }) => Number(seq))[0] ?? 0;
  }

  /** Calls back when damage has cost the table its rows. */
  watchLoss(listener: () => void): void {
    this.database.onRebuilt = listener;
  }

  save(row: MediaRow): void {
    const { id, file, camera, kind, state, takenAtMs, details } = row;
    const values = [id, file, camera, kind, state, Math.round(takenAtMs), JSON.stringify(details)];
    this.#write(id, row, "INSERT OR REPLACE INTO media VALUES (?, ?, ?, ?, ?, ?, ?)", values);
  }

  remove(id: number): void {
    this.#write(id, undefined, "DELETE FROM media WHERE id = ?", [id]);
  }

  flush(): Promise<void> {
    return this.database.flush();
  }

  byId(id: number): MediaRow | undefined {
    return this.#unwritten.get(id) ?? this.#current(this.#rows("WHERE id = ?", id))[0];
  }

  byFile(file: string): MediaRow | undefined {
    return this.#unwritten.values().find((row) => row?.file === file) ??
      this.#current(this.#rows("WHERE file = ?", file))[0];
  }

  inFolder(folder: string): MediaRow[] {
    // "0" is the character after "/", so this range holds exactly the paths that begin with the folder.
    return this.#current(this.#rows("WHERE file > ? AND file < ?", `${folder}/`, `${folder}0`));
  }

  /** The subfolders that its files are in. */
  folders(): string[] {
    const folders: string[] = [];
    let after = "";
    while (true) {
      const [row] = this.#rows("WHERE file > ? ORDER BY file LIMIT 1", after);
      if (!row) return folders;
      const folder = row.file.split("/")[0]!;
      folders.push(folder);
      // This sorts behind every file of that folder, so the search takes one step for each folder.
      after = `${folder}0`;
    }
  }

  /** In the order of capture, or by the clock where a time is asked for. Its cost does not grow with the table. */
  page(query: MediaQuery): { rows: MediaRow[]; cursor: string | undefined } {
    const { camera, kind, since, until, order, limit = DEFAULT_PAGE_ITEMS, cursor } = query;
    const [past, direction] = order === "oldest" ? [">", "ASC"] : ["<", "DESC"];
    const byTime = since !== undefined || until !== undefined;
    const [lastId, lastMs] = cursor?.split("_").map(Number) ?? [];
    const tests: [string, ...(string | number | undefined)[]][] = [
      ["state = 'listed'"],
      ["camera = ?", camera],
      ["kind = ?", kind],
      ["taken_at_ms >= ?", since && Date.parse(since)],
      ["taken_at_ms < ?", until && Date.parse(until)],
      byTime ? [`(taken_at_ms, id) ${past} (?, ?)`, lastMs, lastId] : [`id ${past} ?`, lastId],
    ];
    const used = tests.filter((test) => !test.includes(undefined));
    const rows = this.#rows(
      `${byTime ? "INDEXED BY media_by_time" : ""} WHERE ${used.map(([sql]) => sql).join(" AND ")} ` +
        `ORDER BY ${byTime ? `taken_at_ms ${direction},` : ""} id ${direction} LIMIT ?`,
      ...used.flatMap(([, ...values]) => values as (string | number)[]),
      limit + 1,
    );
    const last = rows.length > limit ? rows[limit - 1] : undefined;
    const listed = this.#current(rows.slice(0, limit)).filter(({ state }) => state === "listed");
    return { rows: listed, cursor: last && `${last.id}_${last.takenAtMs}` };
  }

  #write(id: number, row: MediaRow | undefined, sql: string, values: (string | number)[]): void {
    this.#unwritten.set(id, row);
    this.database.write({ key: `media ${id}`, sql, values, done: () => this.#unwritten.delete(id) });
  }

  #current(rows: MediaRow[]): MediaRow[] {
    return rows.flatMap((row) => this.#unwritten.has(row.id) ? this.#unwritten.get(row.id) ?? [] : row);
  }

  #rows(clauses: string, ...values: (string | number)[]): MediaRow[] {
    return this.database.read(
      `SELECT * FROM media ${clauses}`,
      values,
      ({ taken_at_ms, details, ...row }) =>
        ({ ...row, takenAtMs: taken_at_ms, details: JSON.parse(String(details)) }) as MediaRow,
    );
  }
}
