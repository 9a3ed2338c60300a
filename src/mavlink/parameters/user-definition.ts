import { StartError } from "../../base/errors.ts";
import { showValue } from "../../base/issues.ts";
import { readTypedFile } from "../../config/text.ts";
import { type Definition, versionOf } from "./definition.ts";
import type { Entry } from "./table.ts";
import { type TypeName, TYPES } from "./values.ts";
import type { XmlElement } from "./xml.ts";

/** What Dronecode Camera Manager's files call CAM_MODE. */
const OLD_MODE_NAME = "camera-mode";

/** A definition file that the user wrote. */
export interface UserDefinition extends Definition {
  /** The type of each parameter that it names. */
  types: Map<string, TypeName>;
}

/** Reads the file, and checks the little that the server relies on. */
export async function loadUserDefinition(path: string): Promise<UserDefinition> {
  const { lineAt, parseXml, XmlError } = await import("./xml.ts");
  // Whatever it was saved as, it is served as UTF-8, so its declaration must say that.
  const xml = (await readTypedFile(path)).replace(/^(<\?xml[^>]*encoding\s*=\s*["'])[^"']*/, "$1UTF-8");
  const refusal = (problem: string) => new StartError(`${path} is not a camera definition: ${problem}`);
  let roots;
  try {
    roots = parseXml(xml);
  } catch (error) {
    throw error instanceof XmlError ? refusal(error.message) : error;
  }
  const stranger = roots.find(({ name }, index) => index > 0 || name !== "mavlinkcamera");
  if (stranger || roots.length === 0) {
    const line = lineAt(xml, stranger?.offset ?? 0);
    throw refusal(`line ${line}: expected one <mavlinkcamera> element, as "camera-manager definition" prints`);
  }
  const types = new Map<string, TypeName>();
  for (const { attributes, offset } of parametersIn(roots)) {
    const { name } = attributes;
    const type = attributes.type?.toLowerCase() ?? "";
    if (!name || !Object.hasOwn(TYPES, type)) {
      const subject = name ? `the parameter ${showValue(name)} needs` : "a parameter needs a name, and";
      throw refusal(`line ${lineAt(xml, offset)}: ${subject} a type of ${Object.keys(TYPES).join(", ")}`);
    }
    types.set(name, type as TypeName);
  }
  return { xml, version: versionOf(xml), types };
}

function parametersIn(elements: XmlElement[]): XmlElement[] {
  return elements.flatMap((
    element,
  ) => [...element.name === "parameter" ? [element] : [], ...parametersIn(element.children)]);
}

/**
 * Gives each entry the type that the user's file declares, since clients expect that one, and adds the mode under its
 * old name if the file uses it.
 */
export function followUserDefinition(table: Entry[], { types }: UserDefinition): Entry[] {
  const mode = table.find(({ source }) => source === "mode")!;
  const needsAlias = types.has(OLD_MODE_NAME) && !table.some(({ name }) => name === OLD_MODE_NAME);
  return [...table, ...needsAlias ? [{ ...mode, name: OLD_MODE_NAME }] : []]
    .map((entry) => ({ ...entry, type: types.get(entry.name) ?? entry.type }));
}
