import { libc, libcAsync } from "./symbols.ts";

const TRIM_MS = 10_000;
const MALLOPT = { trimThreshold: -1, mmapThreshold: -3 };
/** Of the free end of a thread's arena, which malloc_trim spares. glibc would raise this to twice the largest block. */
const KEPT_BYTES = 2 << 20;
/** Above any common frame, since a mapping of its own would cost each frame page faults. */
const MAPPED_FROM_BYTES = 16 << 20;

/**
 * Hands freed memory back to the system now and then, until the result is disposed. Each pipeline has threads of its
 * own, and glibc would keep all that they ever held.
 */
export function keepHeapTrim(): Disposable {
  libc().mallopt(MALLOPT.trimThreshold, KEPT_BYTES);
  libc().mallopt(MALLOPT.mmapThreshold, MAPPED_FROM_BYTES);
  const trim = () => libcAsync().malloc_trim(0n);
  // Where Deno has no cache, reading the modules leaves tens of megabytes behind.
  trim();
  const timer = setInterval(trim, TRIM_MS);
  return { [Symbol.dispose]: () => clearInterval(timer) };
}
