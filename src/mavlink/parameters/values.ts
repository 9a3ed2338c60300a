// The 128 bytes of a PARAM_EXT value.
import { Buffer } from "node:buffer";
import { text } from "../wire/message.ts";

const VALUE_BYTES = 128;

/** The MAV_PARAM_EXT_TYPE of each type that a definition file can name. */
export const TYPES = {
  uint8: 1,
  int8: 2,
  uint16: 3,
  int16: 4,
  uint32: 5,
  int32: 6,
  uint64: 7,
  int64: 8,
  float: 9,
  double: 10,
  string: 11,
  custom: 11,
  bool: 1,
} as const;
/** A type as a definition file names it. */
export type TypeName = keyof typeof TYPES;

/** A parameter's value. A whole number may be a `bigint`. */
export type Value = number | bigint | string;

/** The least and the greatest value of an integer type. */
export function limitsOf(type: number): [bigint, bigint] {
  const bits = BigInt(8 * widthOf(type));
  return type % 2 === 0 ? [-(2n ** (bits - 1n)), 2n ** (bits - 1n) - 1n] : [0n, 2n ** bits - 1n];
}

/** The value, or the limit that it lies beyond. Unlike `Math.min`, it takes a `bigint` too. */
export function clamp<T extends Value>(value: T, min: T, max: T): T {
  if (value < min) return min;
  return value > max ? max : value;
}

/** The bytes of a value. A number that the type cannot hold becomes the nearest that it can. */
export function pack(type: number, value: Value): Uint8Array {
  const bytes = Buffer.alloc(VALUE_BYTES);
  if (type === TYPES.string) bytes.set(text(String(value), VALUE_BYTES));
  else if (type === TYPES.float) bytes.writeFloatLE(Number(value));
  else if (type === TYPES.double) bytes.writeDoubleLE(Number(value));
  else {
    const [min, max] = limitsOf(type);
    const whole = typeof value === "bigint" ? value : Math.round(Number(value)) || 0;
    bytes.writeBigUInt64LE(BigInt.asUintN(8 * widthOf(type), BigInt(clamp<number | bigint>(whole, min, max))));
  }
  return bytes;
}

/** Reads only the type's width, since clients leave rubbish behind it. Gives undefined for an unknown type. */
export function unpack(type: number, bytes: Buffer): Value | undefined {
  if (type === TYPES.string) return bytes.toString("utf8").split("\0")[0];
  if (type === TYPES.double) return bytes.readDoubleLE();
  if (type === TYPES.float) {
    // The shortest decimal that gives these bits is what the user typed: 0.1, and not 0.10000000149.
    const exact = bytes.readFloatLE();
    return [6, 7, 8].map((digits) => Number(exact.toPrecision(digits))).find((near) => Math.fround(near) === exact) ??
      exact;
  }
  if (type < TYPES.uint8 || type > TYPES.int64) return undefined;
  const whole = (type % 2 === 0 ? BigInt.asIntN : BigInt.asUintN)(8 * widthOf(type), bytes.readBigUInt64LE());
  return Number.isSafeInteger(Number(whole)) ? Number(whole) : whole;
}

/** In bytes. The integer types come in pairs of unsigned and signed, each pair twice as wide as the last. */
function widthOf(integerType: number): number {
  return 2 ** Math.floor((integerType - 1) / 2);
}
