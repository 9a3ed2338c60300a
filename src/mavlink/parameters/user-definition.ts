import { StartError } from "../../base/errors.ts";
import { readTypedFile } from "../../config/text.ts";
import { type Definition, versionOf } from "./definition.ts";
import type { Entry } from "./table.ts";
import { type TypeName, TYPES } from "./values.ts";

/** What Dronecode Camera Manager's files call CAM_MODE. */
const OLD_MODE_NAME = "camera-mode";

/** A definition file that the user wrote. */
export interface UserDefinition extends Definition {
  /** Of the parameters that it names. */
  types: Map<string, TypeName>;
}

/** Reads the file, and checks the little that the server relies on. */
export async function loadUserDefinition(path: string): Promise<UserDefinition> {
  // Whatever it was saved as, it is served as UTF-8.
  const xml = (await readTypedFile(path)).replace(/^(<\?xml[^>]*encoding\s*=\s*["'])[^"']*/, "$1UTF-8");
  const markup = xml.replace(/<!--[^]*?(-->|$)/g, "");
  if (!/<mavlinkcamera[\s>]/.test(markup) || !/<\/mavlinkcamera\s*>\s*$/.test(markup)) {
    throw new StartError(
      `${path} is not a camera definition: expected one <mavlinkcamera> element, as "camera-manager definition" prints`,
    );
  }
  const types = new Map<string, TypeName>();
  for (const [tag] of markup.matchAll(/<parameter\s[^>]*>/g)) {
    const [name, type] = ["name", "type"].map((key) => new RegExp(`\\s${key}\\s*=\\s*(["'])(.*?)\\1`).exec(tag)?.[2]);
    if (!name || !Object.hasOwn(TYPES, type?.toLowerCase() ?? "")) {
      throw new StartError(`${path}: ${tag.slice(0, 80)} needs a name, and a type of ${Object.keys(TYPES).join(", ")}`);
    }
    types.set(name, type!.toLowerCase() as TypeName);
  }
  return { xml, version: versionOf(xml), types };
}

/** Clients expect the types that the file declares. */
export function followUserDefinition(table: Entry[], { types }: UserDefinition): Entry[] {
  const mode = table.find(({ source }) => source === "mode")!;
  const needsAlias = types.has(OLD_MODE_NAME) && !table.some(({ name }) => name === OLD_MODE_NAME);
  return [...table, ...needsAlias ? [{ ...mode, name: OLD_MODE_NAME }] : []]
    .map((entry) => ({ ...entry, type: types.get(entry.name) ?? entry.type }));
}
