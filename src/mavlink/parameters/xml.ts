// Reads the elements of an XML file. Import it late: the parser takes memory, and few servers have such a file.
import { XMLParser, XMLValidator } from "fast-xml-parser";
import { messageOf } from "../../base/errors.ts";

/** One element, without its text. */
export interface XmlElement {
  name: string;
  /** As they are written. Entities are not expanded, so none can grow without bound or name another file. */
  attributes: Record<string, string | undefined>;
  children: XmlElement[];
  /** Where its opening tag begins in the text. */
  offset: number;
}

/** Text that is not well-formed XML. The message begins with the line, where that is known. */
export class XmlError extends Error {
  override name = "XmlError";
}

/** The parser's form of a node: its children under its name, its attributes under ":@" and its place under a symbol. */
type ParsedNode = Record<string | symbol, unknown>;

const ATTRIBUTES = ":@";
const PLACE = XMLParser.getMetaDataSymbol() as symbol;

/** Gives the elements at the top level. It throws an {@link XmlError} for text that is not well-formed. */
export function parseXml(text: string): XmlElement[] {
  checkSyntax(text);
  const parser = new XMLParser({
    preserveOrder: true,
    captureMetaData: true,
    ignoreAttributes: false,
    attributeNamePrefix: "",
    ignorePiTags: true,
    processEntities: false,
    parseTagValue: false,
    trimValues: false,
  });
  try {
    return elementsOf(parser.parse(text));
  } catch (cause) {
    throw new XmlError(messageOf(cause), { cause });
  }
}

/** The line, counted from 1, on which an offset into the text lies. */
export function lineAt(text: string, offset: number): number {
  return text.slice(0, offset).split("\n").length;
}

function checkSyntax(text: string): void {
  // MAVSDK reads a file with a bare "&", or with blank lines before its declaration, so neither counts as a fault.
  const verdict = XMLValidator.validate(text.replaceAll("&", "_").replace("<?xml", "<?any"));
  if (verdict === true) return;
  const { code, line, col, msg } = verdict.err;
  // The validator reports several open elements at the very start, though the fault is at the end.
  if (code === "InvalidXml" && line === 1 && col === 1) {
    const lastLine = lineAt(text, text.trimEnd().length);
    throw new XmlError(`line ${lastLine}: the file ends inside an element or a comment`);
  }
  throw new XmlError(`line ${line}: ${msg}`);
}

function elementsOf(nodes: ParsedNode[]): XmlElement[] {
  return nodes.flatMap((node) => {
    const name = Object.keys(node).find((key) => key !== ATTRIBUTES)!;
    if (name === "#text") return [];
    return {
      name,
      attributes: node[ATTRIBUTES] as XmlElement["attributes"] ?? {},
      children: elementsOf(node[name] as ParsedNode[]),
      offset: (node[PLACE] as { startIndex: number }).startIndex,
    };
  });
}
