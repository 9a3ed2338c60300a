import assert from "node:assert/strict";
import fc from "fast-check";
import * as v from "valibot";
import { fillOverlay, Overlay, OVERLAY_FIELDS } from "../../src/model/overlay.ts";
import { check } from "../support/property.ts";

/** Rich in what could be taken for a field, for markup or for a replacement pattern. */
const text = fc.string({
  unit: fc.oneof(
    fc.constantFrom("{", "}", "{time}", "$&", "$1", "<b>", "&amp;", "\\", '"', "%s", "\n"),
    fc.string({ unit: "binary", minLength: 1, maxLength: 1 }).filter((character) => !/\p{Cc}/u.test(character)),
  ),
  maxLength: 6,
});
const field = fc.constantFrom(...OVERLAY_FIELDS);
const escaped = (plain: string) => plain.replace(/[{}]/g, "$&$&");
const problemOf = (overlay: string) => v.safeParse(Overlay, overlay).issues?.[0].message;

Deno.test("an overlay's text stays text, and so does the value of a field", () => {
  check(fc.property(text, field, text, text, (before, name, after, value) => {
    const overlay = `${escaped(before)}{${name}}${escaped(after)}`;
    assert.equal(v.parse(Overlay, overlay), overlay);
    assert.equal(fillOverlay(overlay, (asked) => `${asked}=${value}`), `${before}${name}=${value}${after}`);
    assert.equal(fillOverlay(escaped(before), () => assert.fail("there is no field")), before);
  }));
});

Deno.test("an unknown field in an overlay is refused, with the list of known ones", () => {
  const nearMiss = field.chain((name) => fc.constantFrom(name.toUpperCase(), ` ${name}`, name.slice(1)));
  const unknown = fc.oneof(nearMiss, fc.constantFrom("", "constructor"), fc.stringMatching(/^[\w .]{1,12}$/))
    .filter((name) => !OVERLAY_FIELDS.some((known) => known === name));
  check(fc.property(text, unknown, text, (before, name, after) => {
    const problem = problemOf(`${escaped(before)}{${name}}${escaped(after)}`) ?? "";
    assert.ok(problem.endsWith(`and not {${name}}`), problem);
    for (const known of OVERLAY_FIELDS) assert.ok(problem.includes(`{${known}}`), problem);
  }));
});

Deno.test("a lone brace in an overlay is refused, with the way to write one", () => {
  check(fc.property(text, fc.constantFrom("{", "}"), (before, brace) => {
    assert.ok(problemOf(`${escaped(before)} ${brace}`)?.endsWith(`is written as ${brace}${brace}`));
  }));
});
