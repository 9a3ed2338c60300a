import assert from "node:assert/strict";
import { run } from "./process.ts";

const COMPILERS = {
  "x86_64-linux-gnu-gcc": "gcc-x86-64-linux-gnu",
  "aarch64-linux-gnu-gcc": "gcc-aarch64-linux-gnu",
};

/** For each of x86-64 and arm64, a function that fails unless some C compiles. */
export async function compilers(pkgConfig: string[]) {
  const flags = pkgConfig.length === 0
    ? []
    : (await tool("pkg-config", "pkg-config", ["--cflags", ...pkgConfig])).split(/\s+/)
      // That folder holds this machine's own libc headers, which the other architecture cannot use.
      .filter((flag) => flag && !/^-I\/usr\/include\/\w+-linux-gnu$/.test(flag));
  return Object.entries(COMPILERS).map(([compiler, debianPackage]) => (source: string, ...options: string[]) =>
    tool(compiler, debianPackage, [...flags, ...options, "-fsyntax-only", "-x", "c", "-"], source)
  );
}

/** The expressions for a table of `{ STRUCT: { sizeof, MEMBER: offset } }`. */
export function structLayouts(structs): Record<string, number> {
  return Object.fromEntries(
    Object.entries(structs).flatMap(([struct, members]) =>
      Object.entries(members).map(([member, value]) => [
        member === "sizeof" ? `sizeof(struct ${struct})` : `offsetof(struct ${struct}, ${member})`,
        value,
      ])
    ),
  );
}

/**
 * Asserts that C constant expressions have the expected values on both x86-64 and arm64.
 *
 * @param expected Values by expression, such as `{ "sizeof(struct v4l2_capability)": 104 }`.
 * @param pkgConfig The pkg-config packages that say where the headers are.
 */
export async function assertLayouts(headers: string[], expected: Record<string, number>, pkgConfig: string[] = []) {
  assert.ok(Object.keys(expected).length > 0, "there is nothing to check");
  const source = [
    ...["stddef.h", ...headers].map((header) => `#include <${header}>`),
    ...Object.entries(expected).map(([expression, value]) =>
      `_Static_assert((${expression}) == ${value}LL, ${JSON.stringify(`${expression} is not ${value}`)});`
    ),
  ].join("\n");
  for (const compile of await compilers(pkgConfig)) await compile(source);
}

async function tool(program: string, debianPackage: string, args: string[], input?: string): Promise<string> {
  const { code, stdout, stderr } = await run(program, args, { input }).catch((cause) => {
    if (!(cause instanceof Deno.errors.NotFound)) throw cause;
    throw new Error(`cannot run ${program}; run: apt-get install ${debianPackage}`, { cause });
  });
  assert.equal(code, 0, `${program} failed:\n${stderr}`);
  return stdout;
}
