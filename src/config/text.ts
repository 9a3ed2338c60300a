import { messageOf, StartError } from "../base/errors.ts";

const MAX_FILE_BYTES = 1024 * 1024;

export const NOT_UTF_8 = "it has characters that are not UTF-8; save the file as UTF-8";

/** Reads a file that a person typed. */
export async function readTypedFile(path: string): Promise<string> {
  const bytes = new Uint8Array(MAX_FILE_BYTES + 1);
  let length = 0;
  try {
    using file = await Deno.open(path);
    for (let count; length < bytes.length && (count = await file.read(bytes.subarray(length)));) length += count;
  } catch (cause) {
    const problem = cause instanceof Deno.errors.NotFound
      ? "there is no such file"
      : messageOf(cause).replace(/ \(os error.*/, "").toLowerCase();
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
  const [first, second] = bytes;
  const little = first === 0xff && second === 0xfe || first && second === 0;
  const big = first === 0xfe && second === 0xff || first === 0 && second;
  const text = new TextDecoder(little ? "utf-16le" : big ? "utf-16be" : "utf-8").decode(bytes);
  return text.replace(/^\uFEFF+/, "").replace(
    /\r+\n?/g,
    (ends) => ends.endsWith("\n") ? "\n" : "\n".repeat(ends.length),
  );
}
