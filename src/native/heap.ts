import { library } from "./library.ts";

const TRIM_MS = 10_000;

const libc = library("libc.so.6", "libc6", {
  malloc_trim: { parameters: ["usize"], result: "i32", nonblocking: true },
});

/**
 * Hands freed memory back to the system now and then, until the result is disposed. Each pipeline has threads of its
 * own, and glibc would keep all that they ever held.
 */
export function keepHeapTrim(): Disposable {
  const trim = () => libc().malloc_trim(0n);
  // Where Deno has no cache, reading the modules leaves tens of megabytes behind.
  trim();
  const timer = setInterval(trim, TRIM_MS);
  return { [Symbol.dispose]: () => clearInterval(timer) };
}
