import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { describeCamera } from "../../src/mavlink/parameters/description.ts";
import { wireNames } from "../../src/mavlink/parameters/names.ts";
import { pack, unpack } from "../../src/mavlink/parameters/values.ts";
import { DECLARATIONS, xpath } from "../support/mavlink-server.ts";

function define(parameters, device = null, formats = []) {
  return describeCamera({ id: "front", config: {}, device, formats, parameters }).definition;
}

Deno.test("names are short and unique, and depend on neither order nor company", () => {
  const names = [
    "gain",
    "CAM_MODE",
    "ünï cödé",
    "",
    ...Array.from({ length: 250 }, (_, n) => `a_very_long_control_${n}`),
  ];
  const named = wireNames(names);
  assert.equal(new Set([...named.values(), "CAM_MODE"]).size, names.length + 1);
  assert.ok([...named.values()].every((name) => /^[\w-]{1,15}$/.test(name)));
  assert.equal(named.get("gain"), "gain");
  assert.deepEqual(wireNames(names.toReversed()), named);
  assert.equal(wireNames([names[9]]).get(names[9]), named.get(names[9]));
  const short = named.get(names[9]);
  assert.notEqual(wireNames([names[9], short]).get(names[9]), short);
});

Deno.test("values of every type are little-endian, and only their own width is read", () => {
  const cases = [
    [1, 255, "ff"],
    [2, -2, "fe"],
    [3, 256, "0001"],
    [4, -256, "00ff"],
    [5, 2 ** 32 - 1, "ffffffff"],
    [6, -65536, "0000ffff"],
    [7, 2n ** 64n - 2n, "feffffffffffffff"],
    [8, -(2n ** 63n), "0000000000000080"],
    [9, 1, "0000803f"],
    [10, 1, "000000000000f03f"],
    [11, "é", "c3a900"],
  ];
  for (const [type, value, hex] of cases) {
    assert.equal(Buffer.from(pack(type, value)).toString("hex"), hex.padEnd(256, "0"));
    assert.equal(unpack(type, Buffer.from(hex.padEnd(256, "7"), "hex")), value);
  }
});

Deno.test("the definition has nothing on which QGroundControl or MAVSDK would stumble", async () => {
  const { xml } = define({
    ...DECLARATIONS,
    stray: { type: "menu", label: " ", default: 9, options: [{ value: 1, label: "" }] },
    empty: { type: "menu", default: 0, options: [] },
    outside: { type: "integer", default: 99, min: 0, max: 9 },
    open: { type: "number" },
    mask: { type: "integer", default: 0, min: 0, max: 2 ** 32 - 1 },
    hue_automatic: { type: "boolean", default: true },
  });
  const faults = [
    "//description[normalize-space() = ''] | //model[. = ''] | //vendor[. = '']",
    "//parameter[not(@default and @type and description) or string-length(@name) > 15]",
    "//parameter[options and not(@default = options/option/@value)]",
    "//parameter[@default < @min or @default > @max]",
    "//parameter[not(options or @min and @max or @type = 'bool' or @type = 'string')]",
    "//option[@name = ''] | //parameter[@name = 'CAM_MODE']//exclude",
    "//exclude[not(. = //parameter/@name)] | //update[not(. = //parameter/@name)]",
    "//parameter/@*[(name() = 'control' or name() = 'readonly' or name() = 'writeonly') and . != '0' and . != '1']",
  ];
  for (const fault of faults) assert.equal(await xpath(xml, `count(${fault})`), "0", fault);
  const excluded = (name, value) => xpath(xml, `string(//*[@name='${name}']//option[@value=${value}]//exclude)`);
  assert.deepEqual(
    [await excluded("exp-mode", 3), await excluded("exp-mode", 1), await excluded("wb-mode", 1)],
    ["exp-absolute", "", "wb-temp"],
  );
  assert.equal(await xpath(xml, "string(//*[@name='mask']/@type)"), "uint32");
});

Deno.test("text from a device stays text", async () => {
  const label = `</description><x a="1">&amp; ]]> 'é'`;
  const { xml } = define(
    { [label]: { type: "menu", label, default: 0, options: [{ value: 0, label: `${label}\0\ud800\uffff` }] } },
    { name: "", vendor: "../A&B\n", model: "\x07" },
  );
  assert.equal(await xpath(xml, "string(//parameter[last()]/description)"), label);
  assert.equal(await xpath(xml, "string(//parameter[last()]//option/@name)"), `${label} \ufffd `);
  assert.equal(await xpath(xml, "concat(//vendor, '|', //model, '|', count(//x))"), ".. A&B|front|0");
});

Deno.test("the version follows the ranges and sizes, but not the values", () => {
  const gain = { type: "integer", default: 1, min: 0, max: 9 };
  const { version } = define({ gain });
  assert.equal(define({ gain: { ...gain, value: 5, inactive: true } }).version, version);
  assert.notEqual(define({ gain: { ...gain, max: 10 } }).version, version);
  assert.notEqual(define({ gain }, null, [{ sizes: [{ width: 640, height: 480, fps: [] }] }]).version, version);
});
