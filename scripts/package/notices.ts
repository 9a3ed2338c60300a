import { existsSync } from "node:fs";
import { join } from "node:path";
import { ROOT, template } from "./build.ts";

const GPL = "/usr/share/common-licenses/GPL-3";

/** The third-party notices for a bundle that was made from these files, and for the Deno that runs it. */
export async function notices(inputs: string[]): Promise<string> {
  const folders = inputs.flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []);
  const packages = [...new Set([...folders, "node_modules/deno"])].map(describe)
    .sort((a, b) => a.title < b.title ? -1 : 1);
  const sections = [
    ...packages,
    {
      title: "The GNU General Public License, version 3, on which the LGPL builds",
      text: existsSync(GPL) ? Deno.readTextFileSync(GPL) : "See https://www.gnu.org/licenses/gpl-3.0.txt",
    },
  ];
  const rule = "-".repeat(80);
  return [
    await template("notices.txt", { PACKAGES: packages.map(({ title }) => `  ${title}`).join("\n") }),
    ...sections.map(({ title, text }) => `${rule}\n${title}\n${rule}\n\n${text.trimEnd()}\n`),
  ].join("\n");
}

function describe(folder: string): { title: string; text: string } {
  const read = (name: string) => Deno.readTextFileSync(join(ROOT, folder, name));
  const { name, version, author, ...manifest } = JSON.parse(read("package.json"));
  const license = [manifest.license ?? manifest.licenses ?? []].flat().map((one) => one.type ?? one).join(" or ");
  const files = [...Deno.readDirSync(join(ROOT, folder))].map(({ name }) => name)
    .filter((name) => /^(licen[cs]e|copying|notice)/i.test(name)).sort();
  if (!license && files.length === 0) throw new Error(`${name} is in the bundle, but states no licence`);
  const by = author?.name ?? author ?? "its authors";
  return {
    title: `${name} ${version} (${license || "see its text"})`,
    text: files.map(read).join("\n") || `By ${by}. Its package names the licence ${license}, and holds no text of it.`,
  };
}
