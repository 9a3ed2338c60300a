// The architectures, and the npm package's Deno for each.
import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { join } from "node:path";
import lock from "../../package-lock.json" with { type: "json" };
import { ROOT, run, say, workFolder } from "./build.ts";

const ARCHITECTURES = [
  { name: "x86_64", debian: "amd64", npm: "@deno/linux-x64-glibc" },
  { name: "aarch64", debian: "arm64", npm: "@deno/linux-arm64-glibc" },
] as const;

/** A kind of processor, by the names that Deno, Debian and npm have for it. */
export type Architecture = typeof ARCHITECTURES[number];

/** Finds an architecture by Deno's or Debian's name. The default is this machine's. */
export function architectureNamed(name: string = Deno.build.arch): Architecture {
  const found = ARCHITECTURES.find((known) => known.name === name || known.debian === name);
  if (!found) throw new Error(`--target: expected x86_64 or aarch64, got "${name}"`);
  return found;
}

/** The path of Deno for an architecture. Another machine's is fetched once, and checked against package-lock.json. */
export async function denoFor({ npm }: Architecture): Promise<string> {
  const installed = join(ROOT, "node_modules", npm, "deno");
  if (existsSync(installed)) return installed;
  const { version, integrity } = lock.packages[`node_modules/${npm}`];
  const folder = join(ROOT, "node_modules/.cache", `${npm}@${version}`);
  const kept = join(folder, "deno");
  if (existsSync(kept)) return kept;

  say(`fetching ${npm} ${version} with npm`);
  await using work = await workFolder();
  const name = await run("npm", ["pack", "--silent", "--pack-destination", work.path, `${npm}@${version}`]);
  const tarball = join(work.path, name.trim());
  const digest = `sha512-${createHash("sha512").update(await Deno.readFile(tarball)).digest("base64")}`;
  if (digest !== integrity) throw new Error(`${npm} is not the file that package-lock.json names`);
  await Deno.mkdir(folder, { recursive: true });
  await run("tar", ["-xzf", tarball, "-C", folder, "--no-same-owner", "package/deno"]);
  await Deno.rename(join(folder, "package/deno"), kept);
  return kept;
}
