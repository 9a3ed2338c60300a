import manifest from "../../package.json" with { type: "json" };
import { messageOf, StartError } from "../base/errors.ts";
import { NativeError } from "../native/glib/error.ts";
import { MissingPackageError } from "../native/library.ts";
import { isRemote, parseArguments, UsageError } from "./arguments.ts";
import { printable } from "./log.ts";
import { USAGE } from "./usage.ts";

/** Does what a command line asks, and gives the exit status. */
export function runCommand(args: string[]): Promise<number> {
  return run(args).catch(report);
}

async function run(args: string[]): Promise<number> {
  const { command, flags, words } = parseArguments(args);
  if (flags.help || flags.version) {
    console.log(flags.help ? USAGE : `camera-manager ${manifest.version}`);
    return 0;
  }
  // Each kind of command is loaded alone: a remote one must run without GStreamer, and the server should stay small.
  return isRemote(command)
    ? await (await import("./remote/mod.ts")).runRemote(command, words, flags)
    : await (await import("./local.ts")).runLocal(command, words, flags);
}

function report(error: unknown): number {
  const expected = [UsageError, StartError, MissingPackageError, NativeError].some((kind) => error instanceof kind);
  const text = expected ? messageOf(error) : (error as Error)?.stack ?? messageOf(error);
  for (const line of text.split("\n")) console.error(`${/^\s/.test(line) ? "" : "camera-manager: "}${printable(line)}`);
  if (!(error instanceof UsageError)) return 1;
  console.error('Run "camera-manager --help" for the commands and options.');
  return 2;
}
