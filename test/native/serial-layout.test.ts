import { BAUD, C, STRUCT } from "../../src/native/serial/layout.ts";
import { assertLayouts, structLayouts } from "../support/c-layout.ts";

const HEADERS = ["fcntl.h", "poll.h", "unistd.h", "sys/file.h", "asm/termbits.h", "asm/ioctls.h"];

Deno.test("the structs for serial ports are the kernel's", async () => {
  await assertLayouts(HEADERS, structLayouts(STRUCT));
});

Deno.test("the constants and baud rates for serial ports are the kernel's", async () => {
  const rates = Object.entries(BAUD).map(([rate, value]) => [`B${rate}`, value]);
  await assertLayouts(HEADERS, { ...C, ...Object.fromEntries(rates) });
});
