import { briefMessageOf, StartError } from "../base/errors.ts";

const MAX_FILE_BYTES = 1024 * 1024;

/** What an error says of text in which {@link decodeText} has left U+FFFD. */
export const NOT_UTF_8 = "it has characters that are not UTF-8; save the file as UTF-8";

/** Reads a text file that a person wrote, of at most 1 MiB, in any form that {@link decodeText} takes. */
export async function readTypedFile(path: string): Promise<string> {
  const bytes = new Uint8Array(MAX_FILE_BYTES + 1);
  let length = 0;
  try {
    using file = await Deno.open(path);
    while (length < bytes.length) {
      const count = await file.read(bytes.subarray(length));
      if (!count) break;
      length += count;
    }
  } catch (cause) {
    const problem = cause instanceof Deno.errors.NotFound
      ? "there is no such file"
      : briefMessageOf(cause).toLowerCase();
    throw new StartError(`cannot read ${path}: ${problem}`, { cause });
  }
  if (length > MAX_FILE_BYTES) throw new StartError(`${path} is larger than the limit of 1 MiB`);
  return decodeText(bytes.subarray(0, length));
}

/**
 * Takes UTF-8 and UTF-16, with or without a byte-order mark, and any line ends. A legacy code page cannot be told from
 * another, so its characters become U+FFFD: harmless in a comment, and for the caller to refuse elsewhere.
 */
export function decodeText(bytes: Uint8Array): string {
  const text = new TextDecoder(encodingOf(bytes)).decode(bytes);
  // CR CR LF is one line end, which a second conversion to CR LF leaves. Otherwise each CR ends a line.
  return text.replace(/^\uFEFF+/, "").replace(
    /\r+\n?/g,
    (ends) => ends.endsWith("\n") ? "\n" : "\n".repeat(ends.length),
  );
}

/** UTF-16 shows by its byte-order mark, or by the zero byte in a first character that is ASCII. */
function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return "utf-16be";
  return "utf-8";
}
