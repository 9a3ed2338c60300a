import { messageOf, StartError } from "../base/errors.ts";

const MAX_FILE_BYTES = 1024 * 1024;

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

/** Takes UTF-8, UTF-16 and Windows-1252, with or without a byte-order mark, and any line ends. */
export function decodeText(bytes: Uint8Array): string {
  const [first, second] = bytes;
  let text;
  if (first === 0xff && second === 0xfe || first && second === 0) text = new TextDecoder("utf-16le").decode(bytes);
  else if (first === 0xfe && second === 0xff || first === 0 && second) text = new TextDecoder("utf-16be").decode(bytes);
  else {
    try {
      text = new TextDecoder("utf-8", { fatal: true }).decode(bytes);
    } catch {
      text = new TextDecoder("windows-1252").decode(bytes).replace(/^ï»¿/, "");
    }
  }
  return text.replace(/^\uFEFF+/, "").replace(
    /\r+\n?/g,
    (ends) => ends.endsWith("\n") ? "\n" : "\n".repeat(ends.length),
  );
}
