// Which files configure the server: one in TOML, or those of the Dronecode Camera Manager.
import { StartError } from "../base/errors.ts";
import { type Config, defaultConfig, parseConfig, parseToml } from "../config/config.ts";
import { isDcmFile } from "../config/dcm/detect.ts";
import { defaultPlaces, exists, filesIn, loadDcm } from "../config/dcm/load.ts";
import type { ConfigFile } from "../config/schema.ts";
import { readTypedFile } from "../config/text.ts";

/** A configuration, and where it came from. */
export interface Loaded extends Config {
  files: string[];
  warnings: string[];
  /** What DCM's files come to in TOML. */
  translation?: ConfigFile;
}

/**
 * Finds and reads the configuration. With no file anywhere it gives the default one.
 *
 * @param given The paths of `-c` and `-d`, and whether a flag of DCM's own gave the file.
 */
export async function loadFiles(given: { file?: string; directory?: string; asDcm: boolean }): Promise<Loaded> {
  const places = await defaultPlaces();
  const path = given.file ?? places.file.path;
  const main = given.file || await exists(path) ? { path, content: await readTypedFile(path) } : undefined;
  if (main && !isDcmFile(main.content, path, given.asDcm || !given.file || given.directory !== undefined)) {
    if (given.directory) throw new StartError(`-d goes only with DCM's files, and ${path} is not one`);
    return { ...parseToml(main.content, path), files: [path], warnings: [] };
  }

  const directory = given.directory ? { path: given.directory, namedBy: "-d" } : places.directory;
  const overrides = await filesIn(directory.path);
  const missing = [...main ? [] : [places.file], ...overrides ? [] : [directory]].filter(({ namedBy }) => namedBy);
  if (!main && !overrides?.length && !places.file.namedBy && !directory.namedBy) {
    return { ...defaultConfig(), files: [], warnings: [] };
  }
  const { keys, files, warnings } = await loadDcm(main, overrides ?? []);
  return {
    ...parseConfig(keys, { name: files.join(", "), folder: "." }),
    files,
    warnings: [...missing.map(({ path, namedBy }) => `${path}, which ${namedBy} names, is not there`), ...warnings],
    translation: keys,
  };
}
