// Declarations by tsc, for what the packagers cannot give: deno pack infers no types of valibot's, and dnt knows none
// of Deno's FFI.
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { ROOT, run, workFolder } from "./build.ts";

/** All that the declarations need of Deno's own. A plugin is never handed one of these, so they are opaque. */
const DENO = `declare const brand: unique symbol;
export type PointerObject<T = unknown> = { [brand]: T };
export type PointerValue<T = unknown> = PointerObject<T> | null;
export type UnsafePointerView = unknown;
export type UnsafeCallbackDefinition = unknown;
export type UnsafeCallback<T> = { [brand]: T; callback: unknown };
export type ForeignLibraryInterface = unknown;
export type DynamicLibrary<T> = { symbols: { [K in keyof T]: unknown } };
`;

/** Writes the declarations of modules, and of all that they name, to the same paths below `folder`. */
export async function writeDeclarations(modules: string[], folder: string): Promise<void> {
  await using work = await workFolder();
  const denoTypes = join(work.path, "deno.d.ts");
  await Deno.writeTextFile(denoTypes, await run(Deno.execPath(), ["types"]));
  const tsc = ["run", "-A", "node_modules/typescript/lib/tsc.js", "--rootDir", ".", "--outDir", work.path];
  const options = "--declaration --emitDeclarationOnly --noCheck --strict --noUncheckedIndexedAccess --types node " +
    "--allowImportingTsExtensions --module nodenext --target esnext --lib esnext";
  await run(Deno.execPath(), [...tsc, ...options.split(" "), denoTypes, ...modules], { cwd: ROOT });

  const copy = (module: string) => {
    const path = module.replace(/\.ts$/, ".d.ts");
    if (existsSync(join(folder, path))) return;
    const named: string[] = [];
    let text = Deno.readTextFileSync(join(work.path, path)).replace(/"(\.\.?\/[^"]+)\.ts"/g, (_, stem) => {
      named.push(join(dirname(module), `${stem}.ts`));
      return `"${stem}.js"`;
    });
    const up = "../".repeat(path.split("/").length - 1);
    if (/\bDeno\.[A-Z]/.test(text)) text = `import type * as Deno from "${up}deno.js";\n${text}`;
    if (/Disposable\b/.test(text)) text = `/// <reference lib="esnext.disposable" />\n${text}`;
    Deno.mkdirSync(dirname(join(folder, path)), { recursive: true });
    Deno.writeTextFileSync(join(folder, path), text);
    named.forEach(copy);
  };
  modules.forEach(copy);
  await Deno.writeTextFile(join(folder, "deno.d.ts"), DENO);
}
