import { libc } from "./symbols.ts";

/**
 * Makes the process end without the C libraries' exit handlers. Those free what native threads may still be using, as
 * OpenSSL's does while a certificate is being made, and a clean stop would then count as a crash.
 */
export function skipExitHandlers(): void {
  addEventListener("unload", () => libc()._exit(Deno.exitCode));
}
