// deno task npm [--out FOLDER]: the client, the schemas and the plugin types as an npm package, in FOLDER/npm.
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import manifest from "../../package.json" with { type: "json" };
import { emptyFolder, isOutOfReach, main, ROOT, run, say, workFolder } from "./build.ts";
import { writeDeclarations } from "./declarations.ts";

const DNT = "jsr:@deno/dnt@0.43.2";
const ENTRIES = { ".": "./src/client/mod.ts", "./schemas": "./src/model/mod.ts" };
const PLUGIN = "./src/plugin/mod";
const VALIBOT = manifest.devDependencies.valibot;

const PACKAGE = {
  name: manifest.name,
  version: manifest.version,
  description: "The REST client, schemas and plugin types of Drone Camera Manager.",
  license: manifest.license,
  type: "module",
  sideEffects: false,
  dependencies: { valibot: VALIBOT },
};

await main(async () => {
  const { values } = parseArgs({ options: { out: { type: "string", default: ROOT } } });
  const folder = resolve(values.out, "npm");
  await emptyFolder(folder);
  // A copy, since the packagers would take in all of the project's exports and dependencies.
  await using sources = await workFolder();
  await run("cp", ["-r", "--parents", "src/client", "src/model", sources.path], { cwd: ROOT });
  await writeJson(join(sources.path, "deno.json"), {
    name: "@drone/camera-manager",
    version: manifest.version,
    exports: ENTRIES,
    imports: { valibot: `npm:valibot@${VALIBOT}` },
    lock: false,
  });

  const byDnt = await buildWithDnt(sources.path, folder);
  if (!byDnt) await buildWithPack(sources.path, folder);
  await writeDeclarations([`${PLUGIN}.ts`, ...byDnt ? [] : Object.values(ENTRIES)].map((path) => join(path)), folder);
  await Deno.writeTextFile(join(folder, `${PLUGIN}.js`), "export {};\n");

  const built = JSON.parse(await Deno.readTextFile(join(folder, "package.json")));
  const exports = { ...built.exports, "./client": built.exports["."], "./plugin": `${PLUGIN}.js` };
  await writeJson(join(folder, "package.json"), { ...built, ...PACKAGE, exports });
  await Deno.copyFile(join(ROOT, "LICENSE"), join(folder, "LICENSE"));
  await Deno.copyFile(join(ROOT, "scripts/package/npm.md"), join(folder, "README.md"));
  say(`wrote ${folder}, by ${byDnt ? "dnt" : "deno pack"}`);
});

/** In a process of its own, so that nothing else needs JSR. */
async function buildWithDnt(sources: string, outDir: string): Promise<boolean> {
  const options = {
    entryPoints: Object.entries(ENTRIES).map(([name, path]) => ({ name, path })),
    outDir,
    configFile: join(sources, "deno.json"),
    shims: {},
    test: false,
    scriptModule: false,
    skipSourceOutput: true,
    compilerOptions: { target: "ES2022", lib: ["ESNext", "DOM", "DOM.Iterable"], noUncheckedIndexedAccess: true },
    package: PACKAGE,
  };
  try {
    const code = `import { build } from "${DNT}"; await build(${JSON.stringify(options)});`;
    await run(Deno.execPath(), ["eval", "--no-config", code], { cwd: sources });
  } catch (error) {
    if (!isOutOfReach(error)) throw error;
    say("JSR is out of reach, so there is no dnt; using deno pack instead");
    return false;
  }
  // It would keep src, where the plugin types go, out of the tarball.
  await Deno.remove(join(outDir, ".npmignore"));
  return true;
}

async function buildWithPack(sources: string, folder: string): Promise<void> {
  await Deno.symlink(join(ROOT, "node_modules"), join(sources, "node_modules"));
  const config = join(sources, "deno.json");
  const compilerOptions = { lib: ["esnext", "dom"], types: [], skipLibCheck: true };
  await writeJson(config, {
    ...JSON.parse(await Deno.readTextFile(config)),
    nodeModulesDir: "manual",
    compilerOptions,
  });
  const flags = ["--allow-dirty", "--allow-slow-types", "--no-source-maps", "--output", "package.tgz"];
  await run(Deno.execPath(), ["pack", ...flags], { cwd: sources });
  await run("tar", ["-xzmf", "package.tgz", "--no-same-owner", "--strip-components=1", "-C", folder], { cwd: sources });
}

function writeJson(path: string, value: unknown): Promise<void> {
  return Deno.writeTextFile(path, `${JSON.stringify(value, null, 2)}\n`);
}
