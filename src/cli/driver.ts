// The command as a driver's process, which the server starts. src/camera/isolation has both ends.
import { BUILT_IN_PLUGINS } from "../../plugins/mod.ts";
import { serveDriver } from "../camera/isolation/driver.ts";
import { dieWithParent, exitNow, takeStandardPipes } from "../native/system/child.ts";
import { keepHeapTrim } from "../native/system/heap.ts";
import { surviveStrayErrors } from "./stray-errors.ts";

/** When memory runs out, the kernel is to take a driver's process before the server. */
const OOM_SCORE = "500";

/** Serves the server of that process id, and ends with it. */
export async function runDriver(serverPid: number): Promise<void> {
  // A terminal and systemd send these to all processes, but the video must last until the server has closed its files.
  for (const signal of ["SIGTERM", "SIGINT", "SIGHUP"] as const) Deno.addSignalListener(signal, () => {});
  if (!dieWithParent(serverPid)) return exitNow(1);
  const { input, output } = takeStandardPipes();
  const { log, ended } = serveDriver(input, output, BUILT_IN_PLUGINS);
  surviveStrayErrors(log);
  using _trimming = keepHeapTrim();
  await Deno.writeTextFile("/proc/self/oom_score_adj", OOM_SCORE).catch(() => {});
  await ended.finally(() => exitNow(0));
}
