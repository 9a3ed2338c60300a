/** Zeroed memory for the argument of an ioctl, in the byte order of x86-64 and arm64. */
export class Struct {
  readonly bytes: Uint8Array<ArrayBuffer>;
  readonly #view: DataView;

  constructor(size: number) {
    // V8 may move the contents of a small typed array, but never those of an ArrayBuffer.
    const buffer = new ArrayBuffer(size);
    this.bytes = new Uint8Array(buffer);
    this.#view = new DataView(buffer);
  }

  u32(offset: number): number {
    return this.#view.getUint32(offset, true);
  }

  i32(offset: number): number {
    return this.#view.getInt32(offset, true);
  }

  i64(offset: number): bigint {
    return this.#view.getBigInt64(offset, true);
  }

  /** Reads text that ends at a NUL or at `length`. */
  text(offset: number, length: number): string {
    const field = this.bytes.subarray(offset, offset + length);
    const end = field.indexOf(0);
    return new TextDecoder().decode(end < 0 ? field : field.subarray(0, end));
  }

  /** Reads a name. It comes from a device's firmware and goes to terminals, so control characters become spaces. */
  label(offset: number, length: number): string {
    return this.text(offset, length).replace(/\p{Cc}/gu, " ").trim();
  }

  /** Writes 32 bits, signed or not. */
  set32(offset: number, value: number): this {
    this.#view.setUint32(offset, value, true);
    return this;
  }

  set64(offset: number, value: bigint): this {
    this.#view.setBigInt64(offset, value, true);
    return this;
  }

  /** Writes the address of `target`, an offset into this same memory, which therefore lives as long as the pointer. */
  setPointer(offset: number, target: number): this {
    return this.set64(offset, Deno.UnsafePointer.value(Deno.UnsafePointer.of(this.bytes)) + BigInt(target));
  }
}
