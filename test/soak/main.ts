// `deno task soak`. Runs run.ts in namespaces of its own: it reaches no network, and nothing that it starts outlives it.
import { tempFolder } from "../support/process.ts";
import { readOptions } from "./options.ts";

const { limitS } = readOptions();
{
  await using folder = await tempFolder();
  const child = new Deno.Command("setpriv", {
    args: [
      ...["--pdeathsig", "KILL", "unshare", "-Urnm", "--pid", "--kill-child", "--mount-proc"],
      ...["timeout", "--verbose", "--signal=KILL", `${limitS}`],
      ...[Deno.execPath(), "run", "-A", "--no-check", `${import.meta.dirname}/run.ts`, ...Deno.args],
    ],
    env: { TMPDIR: folder.path },
    stdin: "null",
  }).spawn();
  for (const signal of ["SIGINT", "SIGTERM"] as const) Deno.addSignalListener(signal, () => child.kill("SIGKILL"));
  Deno.exitCode = (await child.status).success ? 0 : 1;
}
Deno.exit();
