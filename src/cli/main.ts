import { VERSION } from "../../mod.ts";
import { messageOf, StartError } from "../base/errors.ts";
import { MissingPackageError, NativeError } from "../native/mod.ts";
import { loadToken } from "../store/data-dir.ts";
import { configure, parseArguments, USAGE, UsageError } from "./arguments.ts";
import { checkConfig, printToml } from "./check-config.ts";
import { devices } from "./devices.ts";
import { doctor } from "./doctor.ts";
import { printable } from "./log.ts";
import { serve } from "./serve.ts";

async function run(args: string[]): Promise<number> {
  const { command, flags, camera } = parseArguments(args);
  if (flags.help || flags.version) {
    console.log(flags.help ? USAGE : `camera-manager ${VERSION}`);
    return 0;
  }
  const config = await configure(flags);
  if (command) {
    for (const warning of config.warnings) {
      console.error("%s", `camera-manager: warning: ${printable(warning)}`);
    }
  }
  switch (command) {
    case undefined:
      return await serve(config);
    case "devices":
      return await devices(config, flags.json ?? false);
    case "doctor":
      return await doctor(config);
    case "check-config":
      if (config.files.length === 0 && !config.translation) throw new UsageError("check-config needs a file: -c FILE");
      return flags.toml
        ? printToml(config)
        : await checkConfig(config, config.files.join(", ") || "DCM's default set-up");
    case "definition":
      if (!camera) throw new UsageError('definition needs a camera\'s id; "camera-manager devices" lists them');
      return await (await import("./definition.ts")).definition(config, camera);
    case "token":
      console.log(
        await loadToken(config.dataDir).catch((error) => {
          throw new StartError(
            `cannot read the token in ${config.dataDir}: ${messageOf(error)}; run as the server's user`,
          );
        }),
      );
      return 0;
  }
}

function report(error: unknown): number {
  const expected = [UsageError, StartError, MissingPackageError, NativeError].some((kind) => error instanceof kind);
  const text = expected ? messageOf(error) : (error as Error)?.stack ?? messageOf(error);
  for (const line of text.split("\n")) console.error(`${/^\s/.test(line) ? "" : "camera-manager: "}${printable(line)}`);
  if (!(error instanceof UsageError)) return 1;
  console.error('Run "camera-manager --help" for the commands and options.');
  return 2;
}

// Exits outright, since a plugin or a stuck driver may have left something that would keep the process alive.
Deno.exit(await run(Deno.args).catch(report));
