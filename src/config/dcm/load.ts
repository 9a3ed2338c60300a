// Finds and reads DCM's files, and those of the Camera Streaming Daemon (CSD), as it was called before.
import { Buffer } from "node:buffer";
import { join } from "node:path";
import { briefMessageOf, messageOf, StartError } from "../../base/errors.ts";
import { Pipeline, startGstreamer } from "../../native/mod.ts";
import type { ConfigFile } from "../schema.ts";
import { readTypedFile } from "../text.ts";
import { parseIni, type Setting } from "./ini.ts";
import { DcmSettings } from "./settings.ts";
import { translate } from "./translate.ts";

const MAX_DIRECTORY_FILES = 128;

/** A path, and the flag or variable that named it unless it is the default. */
export interface Place {
  path: string;
  namedBy?: string;
}

/** DCM's files as the keys of a TOML file. */
export interface Translation {
  keys: ConfigFile;
  files: string[];
  warnings: string[];
}

/** Where to look without flags. CSD's defaults count only where DCM has left no trace. */
export async function defaultPlaces(): Promise<{ file: Place; directory: Place }> {
  const named = (variable: string): Place | undefined => {
    const path = Deno.env.get(variable);
    return path ? { path, namedBy: variable } : undefined;
  };
  const inUse = async (name: string) =>
    Boolean(named(`${name.toUpperCase()}_CONF_FILE`) ?? named(`${name.toUpperCase()}_CONF_DIR`)) ||
    await exists(`/etc/${name}/main.conf`) || await exists(`/etc/${name}/config.d`);
  const root = !await inUse("dcm") && await inUse("csd") ? "/etc/csd" : "/etc/dcm";
  return {
    file: named("DCM_CONF_FILE") ?? named("CSD_CONF_FILE") ?? { path: `${root}/main.conf` },
    directory: named("DCM_CONF_DIR") ?? named("CSD_CONF_DIR") ?? { path: `${root}/config.d` },
  };
}

/**
 * Whether there is something at a path. One that may not be looked at counts as there, so that reading it gives the
 * reason.
 */
export function exists(path: string): Promise<boolean> {
  return Deno.stat(path).then(() => true, (error) => error instanceof Deno.errors.PermissionDenied);
}

/** The files of the override directory, in the byte order of their names. Undefined if it is not there. */
export async function filesIn(directory: string): Promise<string[] | undefined> {
  const paths: string[] = [];
  try {
    for await (const { name } of Deno.readDir(directory)) {
      const path = join(directory, name);
      if ((await Deno.stat(path).catch(() => undefined))?.isFile) paths.push(path);
      if (paths.length > MAX_DIRECTORY_FILES) throw new Error(`it has more than ${MAX_DIRECTORY_FILES} files`);
    }
  } catch (cause) {
    if (cause instanceof Deno.errors.NotFound) return undefined;
    const problem = briefMessageOf(cause).toLowerCase();
    throw new StartError(`cannot read the directory ${directory}: ${problem}`, { cause });
  }
  return paths.sort((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)));
}

/** Merges the main file, which has been read, with those that override it. */
export async function loadDcm(
  main: { path: string; content: string } | undefined,
  overrides: string[],
): Promise<Translation> {
  const parsed: Setting[][] = main ? [parseIni(main.content, main.path)] : [];
  for (const path of overrides) parsed.push(parseIni(await readTypedFile(path), path));
  const settings = new DcmSettings(parsed.flat());
  const keys = await translate(settings, descriptionProblem);
  return { keys, files: [...main ? [main.path] : [], ...overrides], warnings: settings.warnings };
}

/** Why a description cannot be built on this machine, if it cannot. Building it opens no device. */
export async function descriptionProblem(description: string): Promise<string | undefined> {
  try {
    await startGstreamer();
    await using _pipeline = await Pipeline.parse(description);
  } catch (error) {
    return messageOf(error);
  }
}
