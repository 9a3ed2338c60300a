// HTTP's chunked transfer coding.

const MAX_LINE_BYTES = 256;
const LINE_FEED = 10;

/** Takes a chunked body in pieces of any size, and gives its content. */
export class Dechunker {
  /** Whether the last chunk has come. */
  isDone = false;
  #line = "";
  #left = 0;

  /** Gives views of the bytes. It throws if they are not chunks. */
  push(bytes: Uint8Array): Uint8Array[] {
    const pieces: Uint8Array[] = [];
    let at = 0;
    while (at < bytes.length && !this.isDone) {
      if (this.#left > 0) {
        const piece = bytes.subarray(at, at + this.#left);
        pieces.push(piece);
        this.#left -= piece.length;
        at += piece.length;
      } else {
        this.#takeLineByte(bytes[at]!);
        at++;
      }
    }
    return pieces;
  }

  #takeLineByte(byte: number): void {
    this.#line += String.fromCharCode(byte);
    if (byte !== LINE_FEED && this.#line.length < MAX_LINE_BYTES) return;
    const line = this.#line.trim();
    this.#line = "";
    // The line end after a chunk reads as an empty line.
    if (line === "") return;
    const size = /^([\da-f]{1,12})\s*(;|$)/i.exec(line)?.[1];
    if (!size || byte !== LINE_FEED) throw new Error("its chunked reply is garbled");
    this.#left = parseInt(size, 16);
    this.isDone = this.#left === 0;
  }
}
