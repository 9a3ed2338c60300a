// The types with which the exported schemas are declared.
//
// `deno doc --lint` wants a written type on every export, and takes every type of an npm package for a private one. So
// each shape is written as a plain type, and its schema is declared as `Schema<Shape>`, which spells out what valibot's
// functions ask of a schema. `declared` has the compiler check that the shape and the schema agree.
import type * as v from "valibot";

/**
 * A valibot schema that takes `Input` and gives `Output`. It suits `parse`, `pick`, `partial`, `InferOutput` and so on.
 */
export type Schema<Output, Input = Output> = SchemaParts<Output, Input> & {
  readonly kind: "schema";
  readonly async: false;
  /** The Standard Schema interface, for libraries that take a schema of any make. */
  readonly "~standard": {
    readonly version: 1;
    readonly vendor: "valibot";
    readonly validate: (value: unknown) => SchemaResult<Output> | Promise<SchemaResult<Output>>;
    readonly types?: { readonly input: Input; readonly output: Output };
  };
  /** What valibot infers types from. It has no value at run time. */
  readonly "~types"?: { readonly input: Input; readonly output: Output; readonly issue: SchemaIssue };
  /** For valibot alone to call. */
  readonly "~run": (dataset: unknown, config: unknown) => never;
  /** For valibot alone to call. */
  readonly reference: (...args: unknown[]) => never;
};

/** The members by which a schema is taken apart, such as `entries` for an object. They follow from what it gives. */
export type SchemaParts<Output, Input> =
  // deno-fmt-ignore
  undefined extends Output ? {
    type: null extends Output ? "nullish" : "optional";
    expects: `(${string} | undefined)`;
    wrapped: Schema<NonNullable<Output>, NonNullable<Input>>;
    default: undefined;
  }
  : null extends Output ? {
    type: "nullable";
    expects: `(${string} | null)`;
    wrapped: Schema<NonNullable<Output>, NonNullable<Input>>;
    default: undefined;
  }
  : [Output] extends [(infer Item)[]] ? { type: "array"; expects: "Array"; item: Schema<Item>; message: undefined }
  : [Output] extends [object] ? { expects: "Object"; message: undefined } & (
    string extends keyof Output
      ? { type: "record"; key: Schema<string>; value: Schema<Output[keyof Output]> }
      : { type: "object" | "strict_object"; entries: SchemaEntries<Output, Input> }
  )
  : [Output] extends [string] ? (
    string extends Output
      ? { type: string; expects: string }
      : { type: "picklist"; expects: string; options: readonly Output[]; message: undefined }
  )
  : { type: string; expects: string };

/** The schema of each key of an object. */
export type SchemaEntries<Output, Input = Output> = {
  [Key in keyof Output & string]: Schema<Output[Key], Input[Key & keyof Input]>;
};

/** The outcome of a check by the Standard Schema interface. */
export type SchemaResult<Output> =
  | { readonly value: Output; readonly issues?: undefined }
  | {
    readonly issues: readonly {
      readonly message: string;
      readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[];
    }[];
  };

/** One thing that a schema found wrong. */
export type SchemaIssue = {
  readonly kind: "schema" | "validation" | "transformation";
  readonly type: string;
  readonly input: unknown;
  readonly expected: string | null;
  readonly received: string;
  readonly message: string;
  readonly requirement?: unknown;
  /** The steps from the checked value to the wrong part of it. */
  readonly path?: [SchemaStep, ...SchemaStep[]];
  /** Of a union: why each choice failed. */
  readonly issues?: [SchemaIssue, ...SchemaIssue[]];
};

/** One step into an object or an array. */
export type SchemaStep =
  | { type: "object"; origin: "key" | "value"; input: Record<string, unknown>; key: string; value: unknown }
  | { type: "array"; origin: "value"; input: unknown[]; key: number; value: unknown };

/** With every key required at every depth, so that a comparison notices an optional key that one side lacks. */
type Complete<T> = T extends object ? { [Key in keyof T]-?: Complete<T[Key]> } : T;

/** `unknown`, which demands nothing, if the types are the same. Otherwise a text for the compiler's error to show. */
type Agreeing<A, B> = [A, B, Complete<A>, Complete<B>] extends [B, A, Complete<B>, Complete<A>] ? unknown
  : "the schema and its declared type differ";

/** What a schema takes and gives. */
type Types<S> = S extends v.GenericSchema ? [v.InferInput<S>, v.InferOutput<S>] : never;

/**
 * Gives a schema the type that its constant is declared with. It does not compile if the two describe different values.
 */
export function declared<Declared extends v.GenericSchema, Actual extends v.GenericSchema>(
  schema: Actual & NoInfer<Agreeing<Types<Actual>, Types<Declared>>>,
): Declared {
  return schema as never;
}

/** Like {@link declared}, for the entries from which object schemas are built. */
export function declaredEntries<Declared, Actual>(
  entries:
    & Actual
    & NoInfer<
      Agreeing<{ [Key in keyof Actual]: Types<Actual[Key]> }, { [Key in keyof Declared]: Types<Declared[Key]> }>
    >,
): Declared {
  return entries as never;
}
