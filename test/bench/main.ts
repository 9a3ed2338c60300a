// Measures camera-manager against stock gst-rtsp-server. docs/benchmark.md gives the method.
import { build, buildProduct } from "./build.ts";
import { interruptChildren } from "./child.ts";
import { isOnDrone, rerunOnDrone } from "./network.ts";
import { parseOptions, USAGE } from "./options.ts";
import { plot } from "./plot.ts";
import { report } from "./report.ts";
import { runScenarios } from "./runner.ts";
import type { Trace } from "./scenario.ts";

async function main(): Promise<void> {
  const options = parseOptions(Deno.args);
  if (!options) return console.log(USAGE);
  if (!isOnDrone()) {
    // This may need the network, which the drone lacks.
    await buildProduct();
    if (options.released) await buildProduct(options.released);
    Deno.exit(await rerunOnDrone(Deno.args));
  }

  const folder = await Deno.makeTempDir({ prefix: "camera-manager-bench-" });
  for (const signal of ["SIGINT", "SIGTERM"] as const) Deno.addSignalListener(signal, interruptChildren);
  try {
    const programs = await build(folder, options);
    const traces: Trace[] = [];
    console.log(report(await runScenarios(options, programs, folder, traces), options, programs.gstreamerVersion));
    if (options.plot) await Deno.writeTextFile(options.plot, plot(traces));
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
