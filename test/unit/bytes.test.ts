import assert from "node:assert/strict";
import zlib from "node:zlib";
import { crc32 } from "../../src/base/bytes.ts";

Deno.test("the CRC-32 is zlib's, from any start", () => {
  const bytes = Uint8Array.from({ length: 300 }, (_, index) => index * 7);
  for (const start of [0, 1, 0x8000_0000, 0xffff_ffff]) assert.equal(crc32(bytes, start), zlib.crc32(bytes, start));
});
