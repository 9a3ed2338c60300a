// The first line and the headers of an RTSP or HTTP message. Text here has one character for each byte.

/** A longer head is refused. */
export const MAX_HEAD_BYTES = 16 * 1024;

/** The head of a message that has arrived. */
export interface Head {
  /** The status of a reply. It is undefined for a request. */
  status: number | undefined;
  /** The values of each header, by its name in lower case. */
  headers: Map<string, string[]>;
  /** Its bytes, with the empty line that ends it. */
  length: number;
}

/**
 * Reads the head with which the bytes begin, or gives undefined if it is not whole yet. As in ffmpeg, a line may end
 * in LF alone, and one that is no header is ignored.
 */
export function parseHead(bytes: Uint8Array): Head | undefined {
  const text = textOf(bytes.subarray(0, MAX_HEAD_BYTES));
  const end = /\n\r{0,2}\n/.exec(text);
  if (!end && bytes.length < MAX_HEAD_BYTES) return undefined;
  if (!end) throw new Error(`the head of its reply is longer than ${MAX_HEAD_BYTES} bytes`);
  const [first = "", ...lines] = text.slice(0, end.index).replace(/[\r\0]/g, "").split("\n");
  const headers = new Map<string, string[]>();
  for (const line of lines) {
    const colon = line.indexOf(":");
    if (colon < 1) continue;
    const name = line.slice(0, colon).trim().toLowerCase();
    headers.set(name, [...headers.get(name) ?? [], line.slice(colon + 1).trim()]);
  }
  const status = /^[A-Z]+\/\d\.\d +(\d{3})/.exec(first)?.[1];
  return { status: status ? Number(status) : undefined, headers, length: end.index + end[0].length };
}

/** The first value of a header, whose name is in lower case. */
export function headerOf({ headers }: Pick<Head, "headers">, name: string): string | undefined {
  return headers.get(name)?.[0];
}

/** The bytes of a message with no body. A header whose value is undefined is left out. */
export function formatHead(first: string, headers: Record<string, string | undefined>): Uint8Array<ArrayBuffer> {
  const lines = Object.entries(headers).filter(([, value]) => value !== undefined).map((header) => header.join(": "));
  // No value may begin a line of its own.
  const safe = [first, ...lines].map((line) => line.replace(/[\r\n\0]/g, encodeURIComponent));
  return bytesOf(`${safe.join("\r\n")}\r\n\r\n`);
}

/** One character for each byte. */
export function textOf(bytes: Uint8Array): string {
  let text = "";
  for (const byte of bytes) text += String.fromCharCode(byte);
  return text;
}

/** Undoes {@link textOf}. */
export function bytesOf(text: string): Uint8Array<ArrayBuffer> {
  return Uint8Array.from(text, (character) => character.charCodeAt(0));
}
