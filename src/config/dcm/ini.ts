// The grammar of the Dronecode Camera Manager's files.
import { StartError } from "../../base/errors.ts";
import { showValue } from "../../base/issues.ts";

/** One `key=value`. Names are in lower case. */
export interface Setting {
  section: string;
  key: string;
  value: string;
  /** `FILE:LINE`. */
  place: string;
}

/** One line that is neither blank nor a comment. With neither a header nor a key it is malformed. */
export interface Line {
  number: number;
  text: string;
  /** The section that the line is in, or that it begins. */
  section?: string;
  isHeader: boolean;
  key?: string;
  value: string;
}

/** Splits any text, so that a file can be looked at before its format is known. */
export function linesOf(content: string): Line[] {
  let section: string | undefined;
  return content.split("\n").flatMap((raw, index) => {
    const text = raw.trim();
    if (/^($|[#;])/.test(text)) return [];
    const header = /^\[([^[\]]+)\]$/.exec(text)?.[1]?.trim().toLowerCase();
    section = header || section;
    const at = text.startsWith("[") ? -1 : text.indexOf("=");
    const key = at > 0 ? text.slice(0, at).trim().toLowerCase() : undefined;
    return [{ number: index + 1, text, section, isHeader: Boolean(header), key, value: text.slice(at + 1).trim() }];
  });
}

/** The settings of one file, in its order. */
export function parseIni(content: string, path: string): Setting[] {
  return linesOf(content).filter(({ isHeader }) => !isHeader).map(({ number, text, section, key, value }) => {
    const place = `${path}:${number}`;
    // Quotes round a value are dropped. DCM kept them, so no file that worked there relies on them.
    if (section && key) return { section, key, value: value.replace(/^"([^"]*)"$|^'([^']*)'$/, "$1$2").trim(), place };
    const expected = expectedInPlaceOf(text, key);
    const shown = /password|key\s*=/i.test(text) ? "" : `, got ${showValue(text)}`;
    throw new StartError(`${place}: this is not a valid DCM file: expected ${expected}${shown}`);
  });
}

function expectedInPlaceOf(text: string, key: string | undefined): string {
  if (text.startsWith("[")) return "a section's name in brackets with nothing after it, such as [mavlink]";
  if (key) return "a section, such as [mavlink], before the first key";
  return "key=value, [section], or a comment that begins with # or ;";
}

/** Reads a whole number as C does: decimal, hexadecimal after `0x`, octal after `0`. */
export function parseInteger(text: string): number | undefined {
  const [, sign, digits] = /^([+-]?)(0x[\da-f]+|0[0-7]*|[1-9]\d*)$/i.exec(text) ?? [];
  const size = Number(digits?.replace(/^0(?=\d)/, "0o"));
  if (!Number.isSafeInteger(size)) return undefined;
  // Subtracting, unlike negating, never gives -0.
  return sign === "-" ? 0 - size : size;
}
