import assert from "node:assert/strict";
import { compilers } from "./c-layout.ts";
import { tempFolder } from "./process.ts";

/** x86-64 passes this many integers and pointers in registers, and arm64 two more. */
const REGISTERS = 6;

// Deno has no type for an enumeration, so either sign will do. C tells one from its integer only by comparing it with
// another enumeration.
const KINDS = `
enum some_unsigned { SOME_UNSIGNED }; enum some_signed { SOME_SIGNED = -1 };
#define SAME __builtin_types_compatible_p
#define IS_ENUM(T) (SAME(T, unsigned) ? !SAME(T, enum some_unsigned) : SAME(T, int) && !SAME(T, enum some_signed))
#define IS_POINTER(T) (__builtin_classify_type(*(__typeof__(T) *)0) == __builtin_classify_type((void *)0))
`;
const C_TYPES = {
  u16: "unsigned short",
  i32: "int",
  u32: "unsigned",
  i64: "long",
  u64: "unsigned long",
  f32: "float",
  f64: "double",
};
const ALIASES = { isize: "i64", usize: "u64", buffer: "pointer", function: "pointer" };

function condition(ffiType: string, cType: string) {
  const type = ALIASES[ffiType] ?? ffiType;
  if (type === "pointer") return `IS_POINTER(${cType})`;
  if (type === "i64") return `SAME(${cType}, long) || SAME(${cType}, long long)`;
  return `SAME(${cType}, ${C_TYPES[type] ?? type})${/^[iu]32$/.test(type) ? ` || IS_ENUM(${cType})` : ""}`;
}

/** Finds a function among the prototypes that `gcc -aux-info` wrote. */
function prototypeOf(name: string, prototypes: string) {
  const found = new RegExp(`\\*/ extern ([^(\\n]*)\\b${name} \\((.*)\\);`).exec(prototypes);
  assert.ok(found, `no header declares ${name}`);
  const parameters = found[2] === "void" ? [] : found[2].split(/, (?![^(]*\))/);
  return { result: found[1], fixed: parameters.filter((type) => type !== "..."), variadic: parameters.includes("...") };
}

function assertions(name: string, { parameters, result }, prototypes: string) {
  const c = prototypeOf(name, prototypes);
  const further = parameters.slice(c.fixed.length);
  assert.ok(
    parameters.length >= c.fixed.length && (c.variadic || further.length === 0),
    `${name} takes ${c.fixed.length} arguments, not ${parameters.length}`,
  );
  // Deno calls a variadic function as it does any other. On Linux that is right for these.
  assert.ok(
    !c.variadic || parameters.length <= REGISTERS && further.every((type) => !/^f\d|8$|16$/.test(type)),
    `${name} is variadic, so it may be given only ${REGISTERS} integers and pointers`,
  );
  return [
    ...c.fixed.map((type, index) => [`argument ${index + 1}`, parameters[index], type]),
    ...result ? [["the result", result, c.result]] : [],
  ].map(([what, ffiType, cType]) =>
    `_Static_assert(${condition(ffiType, cType)}, "${what} of ${name} is ${cType.trim()}, not ${ffiType}");`
  );
}

/**
 * Asserts that FFI definitions have the arity of their C functions, and the kind, size and sign of each argument and
 * result, on both x86-64 and arm64.
 *
 * @param declarations C that declares the functions.
 * @param definitions Pairs of a C name and a definition. One without a result has only its arguments checked.
 */
export async function assertSignatures(declarations: string, definitions, pkgConfig: string[] = []) {
  assert.ok(definitions.length > 0, "there is nothing to check");
  await using folder = await tempFolder();
  const file = `${folder.path}/prototypes`;
  for (const compile of await compilers(pkgConfig)) {
    await compile(declarations, "-aux-info", file);
    const prototypes = await Deno.readTextFile(file);
    const checks = definitions.flatMap(([name, definition]) => assertions(name, definition, prototypes));
    await compile([declarations, KINDS, ...checks].join("\n"));
  }
}
