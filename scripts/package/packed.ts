import { createHash } from "node:crypto";
import { join } from "node:path";
import manifest from "../../package.json" with { type: "json" };
import { run, template } from "./build.ts";
import type { Architecture } from "./runtime.ts";

/** A shell script that unpacks and runs the folder from `writeApp`, followed by that folder. */
export async function packApp(app: string, architecture: Architecture): Promise<Blob> {
  const files = (await run("find", [".", "-type", "f", "-printf", "%P\n"], { cwd: app })).trim().split("\n").sort();
  const sizes = files.map((file) => Deno.statSync(join(app, file)).size);
  // The same sources give the same bytes.
  const args = ["-c", "--owner=0", "--group=0", "--numeric-owner", "--mtime=@0", "--mode=go=", ...files];
  const tar = new Deno.Command("tar", { args, cwd: app, stdout: "piped" }).spawn();
  const payload = await new Response(tar.stdout.pipeThrough(new CompressionStream("gzip"))).bytes();
  if (!(await tar.status).success) throw new Error("tar failed");

  const values = {
    VERSION: manifest.version,
    ARCHITECTURE: architecture.name,
    ID: `${manifest.version}-${createHash("sha256").update(payload).digest("hex").slice(0, 16)}`,
    FILES: files.join(" "),
    SIZES: sizes.join(" "),
    MEGABYTES: Math.ceil(sizes.reduce((sum, size) => sum + size) / 1e7 + 1) * 10,
  };
  const script = (FIRST_LINE: number) => template("unpack.sh", { ...values, FIRST_LINE });
  // The script must name the line at which the payload begins, so it is filled in once just to count its lines.
  const firstLine = (await script(0)).split("\n").length;
  return new Blob([await script(firstLine), payload]);
}
