import { Buffer } from "node:buffer";
import { DESERIALIZERS, type MessageType, SERIALIZERS } from "./dialect.ts";

/** A message without its frame. */
export interface Message {
  id: number;
  payload: Uint8Array;
}

/** The fields of a message to send. Any array may be given as bytes, and {@link text} makes those for a `char[]`. */
export type Fields<T> = {
  [K in keyof T]?: T[K] extends number ? number : T[K] extends bigint ? bigint : T[K] | Uint8Array;
};

/** Packs a message. Fields that are left out are 0, and an integer that does not fit throws. */
export function encode<T extends object>(type: MessageType<T>, fields: Fields<T>): Message {
  const payload = Buffer.alloc(type.PAYLOAD_LENGTH);
  for (const { name, type: fieldType, offset, length } of type.FIELDS) {
    const value = fields[name as keyof T];
    if (value instanceof Uint8Array) payload.set(value.subarray(0, length), offset);
    else if (value !== undefined) SERIALIZERS[fieldType]!(value, payload, offset, length);
  }
  return { id: type.MSG_ID, payload };
}

/** Unpacks a message. `char[]` fields end at their first zero byte; {@link rawField} gives the rest. */
export function decode<T extends object>(type: MessageType<T>, { payload }: Message): T {
  const whole = padded(type, payload);
  return Object.fromEntries(
    type.FIELDS.map(({ name, type, offset, length }) => [name, DESERIALIZERS[type]!(whole, offset, length)]),
  ) as T;
}

/** All the bytes of an array field, with any zeros among them. */
export function rawField<T extends object>(type: MessageType<T>, { payload }: Message, name: keyof T): Buffer {
  const { offset, length } = type.FIELDS.find((field) => field.name === name)!;
  return padded(type, payload).subarray(offset, offset + length);
}

/** UTF-8 for a field of `size` bytes, cut between characters. Clients read C strings, so it leaves room for a NUL. */
export function text(value: string, size: number): Uint8Array {
  const bytes = new Uint8Array(size - 1);
  return bytes.subarray(0, new TextEncoder().encodeInto(value, bytes).written);
}

/** The present value of `time_boot_ms`, which wraps after 49 days. */
export function bootTimeMs(): number {
  return performance.now() >>> 0;
}

/** The payload at its full length. MAVLink 2 drops trailing zeros, and a newer sender may add fields. */
function padded(type: MessageType<object>, payload: Uint8Array): Buffer {
  const whole = Buffer.alloc(type.PAYLOAD_LENGTH);
  whole.set(payload.subarray(0, whole.length));
  return whole;
}
