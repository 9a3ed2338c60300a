import { setTimeout as delay } from "node:timers/promises";
import type { Background } from "./processes.ts";

// Emulation on a loaded host can be fifty times slower than the real thing.
const LIMIT_MS = 120_000;
const POLL_MS = 250;

/** Tries until `check` no longer throws, and gives its result. It gives up early if the program that it `needs` ends. */
export async function eventually<T>(check: () => T | Promise<T>, needs?: Background): Promise<T> {
  const deadline = performance.now() + LIMIT_MS;
  while (true) {
    const ended = needs?.running === false;
    try {
      return await check();
    } catch (error) {
      if (ended) needs.assertRunning();
      if (performance.now() > deadline) throw error;
    }
    await delay(POLL_MS);
  }
}
