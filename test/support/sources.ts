import { join } from "node:path";

export const ROOT = join(import.meta.dirname!, "../..");

/** The whole paths of the TypeScript files at or below a path of the project. */
export function filesUnder(path: string): string[] {
  const whole = join(ROOT, path);
  if (!Deno.statSync(whole).isDirectory) return /\.tsx?$/.test(path) ? [whole] : [];
  return [...Deno.readDirSync(whole)].flatMap(({ name }) => filesUnder(join(path, name)));
}
