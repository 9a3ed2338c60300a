import { MavlinkTable } from "../mavlink.ts";
import { ConfigFile } from "../schema.ts";
import { type Line, linesOf } from "./ini.ts";
import { DCM_KEYS } from "./settings.ts";

const TOML_NAMES = Object.keys(ConfigFile.entries);
/** The keys that TOML has in the sections that both formats have. */
const TOML_KEYS = new Map([
  ["mavlink", Object.keys(MavlinkTable.entries)],
  ["rtsp", Object.keys(ConfigFile.entries.rtsp.wrapped.entries)],
]);

/**
 * Tells DCM's files from TOML by the names in them. Whether a file parses says nothing: many of DCM's are valid TOML,
 * and a TOML file with a mistake must get TOML's error.
 *
 * @param expected Whether it came by one of DCM's flags, variables or paths. That, and a name that ends in `.conf`,
 * count only if no line belongs to one format alone.
 */
export function isDcmFile(content: string, path: string, expected: boolean): boolean {
  if (/\.toml$/i.test(path)) return false;
  const lines = linesOf(content);
  const dcm = lines.filter(speaksDcm).length;
  const toml = lines.filter((line) => !speaksDcm(line) && speaksToml(line)).length;
  if (dcm + toml > 0) return dcm > toml;
  return expected || /\.(conf|ini)$/i.test(path) || /^[ \t]*;/m.test(content);
}

function speaksDcm({ section = "", key = "", isHeader, text }: Line): boolean {
  const keys = DCM_KEYS.get(section);
  if (!keys) return false;
  if (!TOML_KEYS.has(section)) return true;
  // Only DCM takes these names in capitals.
  if (isHeader) return text !== text.toLowerCase();
  return keys.includes(key) && !(TOML_KEYS.get(section)!.includes(key) && text.startsWith(key));
}

function speaksToml({ section, key = "", value, text }: Line): boolean {
  if (key && /^(["'{[]|(true|false)\b)/.test(value)) return true;
  // The name is taken from the line's text, since a header may be broken or have a comment after it.
  const name = /^\[*\s*(\w*)/.exec(text)![1]!;
  if (text.startsWith("[")) return TOML_NAMES.includes(name) && !DCM_KEYS.has(name);
  if (section === undefined) return TOML_NAMES.includes(name);
  return Boolean(TOML_KEYS.get(section)?.includes(key) && !DCM_KEYS.get(section)!.includes(key));
}
