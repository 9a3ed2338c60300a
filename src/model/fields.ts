// The building blocks of the schemas. Each one's message says what it expects.
import * as v from "valibot";

/** A whole number from `min` to `max`, both included. */
export function integer(min: number, max: number): v.GenericSchema<number> {
  const expected = `a whole number from ${min} to ${max}`;
  return v.pipe(v.number(expected), v.integer(expected), v.minValue(min, expected), v.maxValue(max, expected));
}

/** Any number from `min` to `max`, both included. */
export function decimal(min: number, max: number): v.GenericSchema<number> {
  const expected = `a number from ${min} to ${max}`;
  return v.pipe(v.number(expected), v.minValue(min, expected), v.maxValue(max, expected));
}

/** Text that fits a pattern. `expected` puts the pattern into words, for the error. */
export function matching(pattern: RegExp, expected: string): v.GenericSchema<string> {
  return v.pipe(v.string(expected), v.regex(pattern, expected));
}

/** Adds the text that the OpenAPI document shows for a schema. */
export function described<T extends v.GenericSchema>(
  schema: T,
  text: string,
): v.GenericSchema<v.InferInput<T>, v.InferOutput<T>> {
  return v.pipe(schema, v.description(text));
}

/** For a change: a key that is left out stays as it is, and null returns it to its default. */
export function nullish<T extends Record<string, v.GenericSchema>>(
  entries: T,
): { [K in keyof T]: v.NullishSchema<T[K], undefined> } {
  return Object.fromEntries(Object.entries(entries).map(([key, schema]) => [key, v.nullish(schema)])) as never;
}

/** The same entries, each of which may be left out. */
export function optional<T extends Record<string, v.GenericSchema>>(
  entries: T,
): { [K in keyof T]: v.OptionalSchema<T[K], undefined> } {
  return Object.fromEntries(Object.entries(entries).map(([key, schema]) => [key, v.optional(schema)])) as never;
}
