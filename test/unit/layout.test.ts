// The layout that docs/development.md describes.
import assert from "node:assert/strict";
import { dirname, join, normalize } from "node:path";
import ts from "typescript";

const ROOT = join(import.meta.dirname!, "../..");
const { imports: ALIASES } = JSON.parse(Deno.readTextFileSync(join(ROOT, "deno.json")));

/** A part may import those of later rows. */
const ROWS = [
  ["src/cli", "src/conformance"],
  ["mod.ts"],
  ["plugins"],
  ["src/http", "src/mavlink", "src/avahi"],
  ["src/camera"],
  ["src/streaming", "src/capture"],
  ["src/pipeline"],
  ["src/store", "src/config"],
  ["src/native"],
  ["src/base"],
  ["src/client"],
];

function* sources(path) {
  if (/\.tsx?$/.test(path)) yield path;
  else if (Deno.statSync(join(ROOT, path)).isDirectory) {
    for (const { name } of Deno.readDirSync(join(ROOT, path))) yield* sources(join(path, name));
  }
}

const partOf = (path) => ROWS.flat().find((part) => path === part || path.startsWith(`${part}/`));
const rowOf = (path) => ROWS.findIndex((row) => row.includes(partOf(path)));
const read = (file) => Deno.readTextFileSync(join(ROOT, file));
const FILES = ["src", "plugins", "mod.ts"].flatMap((path) => [...sources(path)]);
const IMPORTS = FILES.flatMap((from) =>
  ts.preProcessFile(read(from)).importedFiles.map(({ fileName: name }) => ({
    from,
    name,
    to: name.startsWith(".") ? join(dirname(from), name) : ALIASES[name] && normalize(ALIASES[name]),
  }))
);
const offences = (test) => IMPORTS.filter(test).map(({ from, name }) => `${from} imports ${name}`);

Deno.test("every file has a place in the layout, and imports point down it", () => {
  assert.ok(IMPORTS.length > 500);
  assert.deepEqual(FILES.filter((file) => !partOf(file)), []);
  const upOrSideways = ({ from, to }) => to && partOf(to) && partOf(to) !== partOf(from) && rowOf(to) <= rowOf(from);
  assert.deepEqual(offences(upOrSideways), []);
});

Deno.test("a built-in plugin uses only what an outside one can", () => {
  const exported = /^drone-camera-manager\/(plugin|native)$/;
  const reachesIn = ({ from, name, to }) =>
    partOf(from) === "plugins" && to && partOf(to) !== "plugins" && !exported.test(name);
  assert.deepEqual(offences(reachesIn), []);
});

Deno.test("the client needs nothing but valibot", () => {
  assert.deepEqual(offences(({ from, name, to }) => partOf(from) === "src/client" && !to && name !== "valibot"), []);
});

Deno.test("only src/native has pointers", () => {
  const foreign = /Deno\.(dlopen|Unsafe|Pointer)|\.pointer\b/;
  assert.deepEqual(FILES.filter((file) => partOf(file) !== "src/native" && foreign.test(read(file))), []);
});
