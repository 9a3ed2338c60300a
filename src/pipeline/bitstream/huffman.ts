// JPEG's Huffman tables, each as a file holds it: how many codes there are of each of 16 lengths, and then their symbols.

const hex = (text: string) => text.split(" ").map((byte) => parseInt(byte, 16));
const upTo = (count: number) => Array.from({ length: count }, (_, index) => index);

/** A run of up to 15 zeros, and the size of the value after it. Two more stand for the block's end and for 16 zeros. */
const AC_SYMBOLS = upTo(256).filter((symbol) => symbol % 16 <= 10 && (symbol % 16 > 0 || symbol % 0xf0 === 0));

/** The symbols that are not named have the longest codes, in their own order. */
function table(counts: string, symbols: number[], first: number[] = []): Uint8Array {
  return Uint8Array.from([...hex(counts), ...first, ...symbols.filter((symbol) => !first.includes(symbol))]);
}

/**
 * The tables of ITU-T T.81 annex K, which RTP and many USB cameras leave out. A key's upper half is 0 for DC and 1 for
 * AC, and its lower half is 0 for brightness and 1 for colour.
 */
export const STANDARD_TABLES: ReadonlyMap<number, Uint8Array> = new Map([
  [0x00, table("0 1 5 1 1 1 1 1 1 0 0 0 0 0 0 0", upTo(12))],
  [0x01, table("0 3 1 1 1 1 1 1 1 1 1 0 0 0 0 0", upTo(12))],
  [
    0x10,
    table(
      "0 2 1 3 3 2 4 3 5 5 4 4 0 0 1 7d",
      AC_SYMBOLS,
      hex("1 2 3 0 4 11 5 12 21 31 41 6 13 51 61 7 22 71 14 32 81 91 a1 8 23 42 b1 c1 15 52 d1 f0 24 33 62 72 82"),
    ),
  ],
  [
    0x11,
    table(
      "0 2 1 2 4 4 3 4 7 5 4 4 0 1 2 77",
      AC_SYMBOLS,
      hex(
        "0 1 2 3 11 4 5 21 31 6 12 41 51 7 61 71 13 22 32 81 8 14 42 91 a1 b1 c1 9 23 33 52 f0 15 62 72 d1 a 16 24 34 " +
          "e1 25 f1",
      ),
    ),
  ],
]);

/** For each 16 bits that may come next: the length of their code times 256, plus its symbol. 0 where there is none. */
export function lookupOf(table: Uint8Array): Uint16Array {
  const lookup = new Uint16Array(1 << 16);
  let [code, index] = [0, 16];
  for (let length = 1; length <= 16; length++) {
    const span = 1 << 16 - length;
    for (let count = 0; count < table[length - 1]!; count++) {
      lookup.fill(length << 8 | table[index]!, code, code + span);
      code += span;
      index++;
    }
  }
  return lookup;
}
