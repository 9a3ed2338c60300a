import assert from "node:assert/strict";
import { declare, nameControls, nearestAllowed, toControlValue } from "../../plugins/v4l2/parameters.ts";
import { CID, type Control } from "../../src/native/v4l2/mod.ts";

function control(differences: Partial<Control>): Control {
  const flags = { readOnly: false, writeOnly: false, inactive: false, grabbed: false };
  const range = { min: 0n, max: 100n, step: 1n, default: 0n };
  return { id: 1, type: "integer", name: "Level", menu: [], ...range, ...flags, ...differences };
}

function names(...controls: [number, string][]): string[] {
  return [...nameControls(controls.map(([id, name]) => ({ id, name })), CID).keys()];
}

Deno.test("a control has its well-known name, whatever the driver calls it", () => {
  assert.deepEqual(
    names([CID.AUTO_WHITE_BALANCE, "White Balance, Automatic"], [CID.EXPOSURE_ABSOLUTE, "Exposure Time, Absolute"]),
    ["wb-mode", "exp-absolute"],
  );
});

Deno.test("any other control is named as v4l2-ctl names it", () => {
  assert.deepEqual(names([1, "Focus, Absolute"], [2, "Pan (Speed)"]), ["focus_absolute", "pan_speed"]);
});

Deno.test("a control whose name is taken or empty gets its id, and never takes a well-known name", () => {
  assert.deepEqual(
    names([0xa, "Gain"], [CID.GAIN, "Gain"], [0xb, "LED"], [0xc, "LED"], [0xd, "?"]),
    ["gain_a", "gain", "led", "led_c", "control_d"],
  );
});

Deno.test("a default that the control itself would refuse is moved to one that it takes", () => {
  assert.equal(declare(control({ default: 8192n }), 5n, CID).default, 100);
  assert.equal(declare(control({ type: "menu", menu: [{ index: 1, label: "Manual" }] }), 1n, CID).default, 1);
});

Deno.test("a 64-bit value is text only where a number would lose digits", () => {
  const declared = declare(control({ type: "integer64", max: 2n ** 63n - 1n }), 2n ** 53n + 1n, CID);
  assert.deepEqual([declared.min, declared.max, declared.value], [0, "9223372036854775807", "9007199254740993"]);
});

Deno.test("buttons, write-only controls and movements are momentary", () => {
  const kinds: Partial<Control>[] = [{ type: "button" }, { writeOnly: true }, { id: CID.PAN_SPEED }, {}];
  const momentary = kinds.map((kind) => declare(control(kind), undefined, CID).momentary);
  assert.deepEqual(momentary, [true, true, true, undefined]);
});

Deno.test("the nearest allowed value is on a step and within the range", () => {
  const nearest = (wanted: bigint) => nearestAllowed({ min: -5n, max: 22n, step: 10n }, wanted);
  assert.deepEqual([-99n, -1n, 0n, 21n, 99n].map(nearest), [-5n, -5n, 5n, 15n, 15n]);
});

Deno.test("a string is measured in bytes, and a bitmask takes only its own bits", () => {
  const [text, mask] = [control({ type: "string", max: 4n }), control({ type: "bitmask", max: 0b101n })];
  assert.equal(toControlValue(text, "éé"), "éé");
  assert.throws(() => toControlValue(text, "ééé"), /0 to 4 bytes.*got 6/);
  assert.equal(toControlValue(mask, 4), 4n);
  assert.throws(() => toControlValue(mask, 2), /only the bits 0x5; got 0x2/);
});
