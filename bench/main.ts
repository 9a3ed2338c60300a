// Measures camera-manager against stock gst-rtsp-server. docs/benchmark.md gives the method.
import { build } from "./build.ts";
import { interruptChildren } from "./child.ts";
import { parseOptions, USAGE } from "./options.ts";
import { report } from "./report.ts";
import { runScenarios } from "./runner.ts";

async function main(): Promise<void> {
  const options = parseOptions(Deno.args);
  if (!options) return console.log(USAGE);

  const folder = await Deno.makeTempDir({ prefix: "camera-manager-bench-" });
  for (const signal of ["SIGINT", "SIGTERM"] as const) Deno.addSignalListener(signal, interruptChildren);
  try {
    const programs = await build(folder);
    console.log(report(await runScenarios(options, programs, folder), options, programs.gstreamerVersion));
  } finally {
    await Deno.remove(folder, { recursive: true });
  }
}

try {
  await main();
} catch (error) {
  console.error(`bench: ${(error as Error).message}`);
  Deno.exit(1);
}
