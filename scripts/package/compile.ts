// deno task compile [--target x86_64|aarch64] [--packed] [--out FOLDER]
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { DENO_FLAGS, NOTICES, writeApp } from "./app.ts";
import { DIST, isOutOfReach, main, run, say, workFolder } from "./build.ts";
import { packApp } from "./packed.ts";
import { type Architecture, architectureNamed } from "./runtime.ts";

await main(async () => {
  const { values } = parseArgs({
    options: { target: { type: "string" }, packed: { type: "boolean" }, out: { type: "string", default: DIST } },
  });
  const architecture = architectureNamed(values.target);
  const suffix = architecture.name === Deno.build.arch ? "" : `-${architecture.name}`;
  const output = resolve(values.out, `camera-manager${suffix}`);
  // A running binary cannot be written to, and a build that fails must not leave half of one.
  const draft = `${output}.part`;
  await Deno.mkdir(values.out, { recursive: true });
  await using app = await workFolder();
  await writeApp(app.path, architecture);

  const compiled = !values.packed && await compile(app.path, architecture, draft);
  if (!compiled) await Deno.writeFile(draft, (await packApp(app.path, architecture)).stream(), { mode: 0o755 });
  await Deno.rename(draft, output);
  await Deno.copyFile(join(app.path, NOTICES), join(values.out, NOTICES));
  say(`wrote ${output}, in the ${compiled ? "compiled" : "packed"} form`);
});

async function compile(app: string, { name }: Architecture, output: string): Promise<boolean> {
  const args = ["compile", ...DENO_FLAGS, "--target", `${name}-unknown-linux-gnu`, "--output", output];
  try {
    await run(Deno.execPath(), [...args, "bundle/main.mjs"], { cwd: app, env: { DENO_NO_PACKAGE_JSON: "1" } });
    return true;
  } catch (error) {
    if (!isOutOfReach(error)) throw error;
    say("deno compile cannot download its runtime; packing the bundle with the npm package's Deno instead");
    return false;
  }
}
