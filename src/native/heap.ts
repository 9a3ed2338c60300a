import { libcAsync } from "./symbols/libc.ts";

const TRIM_MS = 10_000;

/**
 * Hands freed memory back to the system now and then, until the result is disposed. Each pipeline has threads of its
 * own, and glibc would keep all that they ever held.
 */
export function keepHeapTrim(): Disposable {
  const trim = () => libcAsync().malloc_trim(0n);
  // Where Deno has no cache, reading the modules leaves tens of megabytes behind.
  trim();
  const timer = setInterval(trim, TRIM_MS);
  return { [Symbol.dispose]: () => clearInterval(timer) };
}
