const WIRE_TYPE = { varint: 0, fixed64: 1, bytes: 2, fixed32: 5 };

/** A protobuf message, read without its schema. A field that is absent has proto3's default. */
export class Fields {
  readonly #values = new Map<number, number | Uint8Array>();

  /** Throws if the bytes are no message. Fields are views of them, not copies. */
  constructor(bytes: Uint8Array) {
    let offset = 0;
    const take = (length: number): Uint8Array => {
      if (length > bytes.length - offset) throw new Error("the message is cut short");
      const start = offset;
      offset += length;
      return bytes.subarray(start, offset);
    };
    const varint = (): number => {
      for (let value = 0, shift = 0; shift < 70; shift += 7) {
        const byte = take(1)[0]!;
        value += (byte & 0x7f) * 2 ** shift;
        if (byte < 0x80) return value;
      }
      throw new Error("the message holds a number of more than 64 bits");
    };
    while (offset < bytes.length) {
      const tag = varint();
      const [field, wireType] = [Math.floor(tag / 8), tag % 8];
      if (wireType === WIRE_TYPE.varint) this.#values.set(field, varint());
      else if (wireType === WIRE_TYPE.bytes) this.#values.set(field, take(varint()));
      else if (wireType === WIRE_TYPE.fixed64) take(8);
      else if (wireType === WIRE_TYPE.fixed32) take(4);
      else throw new Error("the message is not protobuf");
    }
  }

  number(field: number): number {
    const value = this.#values.get(field);
    return typeof value === "number" ? value : 0;
  }

  bytes(field: number): Uint8Array {
    const value = this.#values.get(field);
    return value instanceof Uint8Array ? value : new Uint8Array();
  }

  text(field: number): string {
    return new TextDecoder().decode(this.bytes(field));
  }

  message(field: number): Fields {
    return new Fields(this.bytes(field));
  }
}
