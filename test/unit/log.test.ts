import assert from "node:assert/strict";
import { formatLine } from "../../src/cli/log.ts";

Deno.test("journald gets a priority and no time, and a device's text cannot forge a line or steer the terminal", () => {
  assert.equal(formatLine("warn", "a\x1b[2J\n<0>b", "journal"), "<4>a\\x1b[2J\n<4>  <0>b\n");
  assert.match(formatLine("error", "a\rb", "plain"), /^\d{4}-\S+Z ERROR a\\x0db\n$/);
});
