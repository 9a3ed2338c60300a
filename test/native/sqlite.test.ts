import assert from "node:assert/strict";
import { DatabaseSync } from "node:sqlite";
import fc from "fast-check";
import { createLog } from "../../src/base/log.ts";
import { SQLITE } from "../../src/native/sqlite/layout.ts";
import { Database, DATABASE_FILE } from "../../src/store/database.ts";
import { ImageLog } from "../../src/store/image-log.ts";
import { MediaIndex } from "../../src/store/media-index.ts";
import { CameraSettings } from "../../src/store/settings.ts";
import { assertLayouts } from "../support/c-layout.ts";
import { tempFolder } from "../support/process.ts";
import { awkwardText, check } from "../support/property.ts";

const log = createLog((_level, line) => assert.fail(line));

Deno.test("SQLite's constants are those of its header", async () => {
  const entries = Object.entries(SQLITE).map(([name, value]) => [`SQLITE_${name}`, value]);
  await assertLayouts(["sqlite3.h"], { ...Object.fromEntries(entries), "(long)SQLITE_TRANSIENT": -1 });
});

Deno.test("settings and shots are read back before they are written, and by another SQLite afterwards", async () => {
  await using folder = await tempFolder();
  const sections = new Map(
    fc.sample(fc.tuple(awkwardText.filter((it) => !it.includes("\0")), awkwardText), { seed: 1 }),
  );
  {
    await using database = await Database.open(folder.path, log);
    const settings = () => new CameraSettings(database, "a", log);
    const shots = () => new ImageLog(database, "a", log);
    const writes = [...sections].map(([section, value]) => settings().write(section, value));
    for (const bootMs of [1, 2, 3]) shots().add({ takenAtMs: 0, bootMs });
    writes.push(shots().clear());
    shots().add({ takenAtMs: 0, bootMs: 4 });
    for (const wait of [[], writes]) {
      if (wait.length > 0) await Promise.all(wait);
      for (const [section, value] of sections) assert.equal(settings().read(section), value);
      assert.deepEqual([shots().count, shots().get(0).bootMs], [1, 4]);
    }
  }
  using other = new DatabaseSync(`${folder.path}/${DATABASE_FILE}`);
  const rows = other.prepare("SELECT section, value FROM settings").all();
  assert.deepEqual(new Map(rows.map(({ section, value }) => [section, JSON.parse(value)])), sections);
});

Deno.test("every page of media is the same before its changes are written as after", async () => {
  await using folder = await tempFolder();
  await using database = await Database.open(folder.path, log);
  const index = new MediaIndex(database);
  const [camera, kind] = [fc.constantFrom("a", "b"), fc.constantFrom("photo", "video")];
  const time = fc.nat(5).map((ms) => new Date(ms).toISOString());
  const change = fc.record({
    id: fc.integer({ min: 1, max: 20 }),
    camera,
    kind,
    takenAtMs: fc.nat(5),
    state: fc.constantFrom("listed", "listed", "hidden", "gone"),
  });
  const query = fc.record({
    camera,
    kind,
    since: time,
    until: time,
    order: fc.constantFrom("oldest", "newest"),
    limit: fc.integer({ min: 1, max: 4 }),
  }, { requiredKeys: ["limit"] });
  await check(fc.asyncProperty(fc.array(change), query, async (changes, query) => {
    for (const row of changes) {
      if (row.state === "gone") index.remove(row.id);
      else index.save({ ...row, file: `0000${row.id % 2}/${row.id}`, details: {} });
    }
    const view = () => {
      const pages = [index.page(query)];
      while (pages.at(-1).cursor && pages.length < 30) {
        pages.push(index.page({ ...query, cursor: pages.at(-1).cursor }));
      }
      return { pages, folder: index.inFolder("00001").toSorted((a, b) => a.id - b.id), one: index.byFile("00000/2") };
    };
    const before = view();
    await index.written();
    assert.deepEqual(before, view());
  }));
});
