import { encodePicture } from "./convert.ts";
import { huffmanTablesOf, insertSegments } from "./image-file.ts";

let standardHuffmanTables: Uint8Array[] | undefined;

/** JPEG's standard Huffman tables. They are taken from a small picture, since libjpeg writes them by default. */
export async function standardTables(): Promise<Uint8Array[]> {
  const black = { encoding: "raw", pixel_format: "BGRx", width: 16, height: 16, data: new Uint8Array(1024) } as const;
  standardHuffmanTables ??= huffmanTablesOf(await encodePicture(black, { format: "jpeg", quality: 50 }));
  return standardHuffmanTables;
}

/** A JPEG that every decoder reads. One that has its tables is left untouched. */
export async function withHuffmanTables(jpeg: Uint8Array): Promise<Uint8Array> {
  return huffmanTablesOf(jpeg).length > 0 ? jpeg : insertSegments(jpeg, await standardTables());
}
