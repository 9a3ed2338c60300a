// What the build commands share.
import { join } from "node:path";
import { messageOf } from "../../src/base/errors.ts";

/** The project's top folder. */
export const ROOT: string = join(import.meta.dirname!, "../..");
/** Where builds go by default. */
export const DIST: string = join(ROOT, "dist");

/** Tells the user how the build is going, on stderr. */
export function say(message: string): void {
  console.error(message);
}

/** Runs a build command, and ends with its error's message rather than a stack. */
export async function main(build: () => Promise<void>): Promise<never> {
  try {
    await build();
  } catch (error) {
    say(`error: ${messageOf(error)}`);
    Deno.exit(1);
  }
  Deno.exit(0);
}

/** Runs a program that must succeed, and gives its output. The error holds what it complained of. */
export async function run(program: string, args: string[], options: Deno.CommandOptions = {}): Promise<string> {
  const command = new Deno.Command(program, { ...options, args, env: { NO_COLOR: "1", ...options.env } });
  const { success, stdout, stderr } = await command.output();
  const decoder = new TextDecoder();
  if (!success) throw new Error(`${program} failed:\n${decoder.decode(stderr)}${decoder.decode(stdout)}`.trimEnd());
  return decoder.decode(stdout);
}

/**
 * Whether Deno, run as a program, failed because it could not download something. It exits with 1 for every failure, so
 * only its words tell.
 */
export function isOutOfReach(error: unknown): boolean {
  return /error sending request|dns error|failed to (download|load.*manifest)|package manifest .* failed to load/i
    .test(messageOf(error));
}

/** A folder that is removed when disposed. */
export async function workFolder(): Promise<{ path: string } & AsyncDisposable> {
  const path = await Deno.makeTempDir({ prefix: "camera-manager-build-" });
  return { path, [Symbol.asyncDispose]: () => Deno.remove(path, { recursive: true }) };
}

/** Makes a folder, or removes all that is in it. */
export async function emptyFolder(path: string): Promise<void> {
  await Deno.mkdir(path, { recursive: true });
  for await (const { name } of Deno.readDir(path)) await Deno.remove(join(path, name), { recursive: true });
}

/** A file of this folder, with each `@NAME@` replaced. */
export async function template(name: string, values: Record<string, string | number>): Promise<string> {
  const text = await Deno.readTextFile(join(ROOT, "scripts/package", name));
  return text.replace(/@([A-Z_]+)@/g, (_, key: string) => {
    if (!(key in values)) throw new Error(`${name} needs a value for ${key}`);
    return String(values[key]);
  });
}
