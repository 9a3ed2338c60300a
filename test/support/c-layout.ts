import assert from "node:assert/strict";

const COMPILERS = {
  "x86_64-linux-gnu-gcc": "gcc-x86-64-linux-gnu",
  "aarch64-linux-gnu-gcc": "gcc-aarch64-linux-gnu",
};

/** For each of x86-64 and arm64, a function that fails unless some C compiles. */
export async function compilers(pkgConfig: string[]) {
  const flags = pkgConfig.length === 0
    ? []
    : (await run("pkg-config", "pkg-config", ["--cflags", ...pkgConfig])).split(/\s+/)
      // That folder holds this machine's own libc headers, which the other architecture cannot use.
      .filter((flag) => flag && !/^-I\/usr\/include\/\w+-linux-gnu$/.test(flag));
  return Object.entries(COMPILERS).map(([compiler, debianPackage]) => (source: string, ...options: string[]) =>
    run(compiler, debianPackage, [...flags, ...options, "-fsyntax-only", "-x", "c", "-"], source)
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

async function run(program: string, debianPackage: string, args: string[], input?: string): Promise<string> {
  const stdin = input === undefined ? "null" : "piped";
  let child;
  try {
    child = new Deno.Command(program, { args, stdin, stdout: "piped", stderr: "piped" }).spawn();
  } catch (cause) {
    throw new Error(`cannot run ${program}; run: apt-get install ${debianPackage}`, { cause });
  }
  const [{ success, stdout, stderr }] = await Promise.all([
    child.output(),
    input === undefined ? undefined : new Blob([input, "\n"]).stream().pipeTo(child.stdin),
  ]);
  assert.ok(success, `${program} failed:\n${new TextDecoder().decode(stderr)}`);
  return new TextDecoder().decode(stdout);
}
