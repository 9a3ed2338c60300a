import assert from "node:assert/strict";
import { StartError } from "../../src/base/errors.ts";
import { loadUserDefinition } from "../../src/mavlink/parameters/user-definition.ts";
import { tempFolder } from "../support/process.ts";

const FILE = `<?xml version="1.0" encoding="UTF-8"?>
<mavlinkcamera>
  <parameters>
    <parameter name="gain" type="int32" default="0">
      <description>Gain</description>
    </parameter>
  </parameters>
</mavlinkcamera>
`;

async function load(xml: string) {
  await using folder = await tempFolder();
  await Deno.writeTextFile(`${folder.path}/own.xml`, xml);
  return await loadUserDefinition(`${folder.path}/own.xml`);
}

Deno.test("a definition file is read in each form that ground stations read, and is served unchanged", async () => {
  const forms = [
    FILE,
    `\n\n${FILE}`,
    FILE.replace(/.*\n/, ""),
    FILE.replace("<mavlinkcamera>", '<!DOCTYPE mavlinkcamera SYSTEM "camera.dtd">\n<mavlinkcamera xmlns="urn:camera">'),
    FILE.replace("Gain", "Gain & level &#176; &amp;"),
    FILE.replace("Gain", '<![CDATA[<parameter name="quoted">]]><!-- <parameter name="gone"> -->'),
    FILE.replace('name="gain" type="int32"', "note='a > b, name=\"other\"'\n type = 'INT32'\tname='gain'"),
    `${FILE}<!-- the end -->`,
  ];
  for (const xml of forms) {
    const definition = await load(xml);
    assert.deepEqual([...definition.types], [["gain", "int32"]], xml);
    assert.equal(definition.xml, xml);
  }
});

Deno.test("a broken definition file is refused with its line", async () => {
  const faults: [string, RegExp][] = [
    ["", /line 1: /],
    [FILE.replace("</description>", "</descripton>"), /line 5: .*descripton/],
    [FILE.replace('"int32"', "int32"), /line 4: .*type/],
    [FILE.replace("int32", "integer"), /line 4: the parameter "gain" needs a type of uint8, /],
    [FILE.replace('name="gain" ', ""), /line 4: a parameter needs a name/],
    [FILE.slice(0, FILE.indexOf("</parameters>")), /line 6: the file ends inside an element/],
    [FILE.replaceAll("mavlinkcamera", "camera"), /line 2: expected one <mavlinkcamera>/],
    [`${FILE}<mavlinkcamera/>`, /line 9: expected one <mavlinkcamera>/],
  ];
  for (const [xml, expected] of faults) {
    await assert.rejects(load(xml), (error) => {
      assert.ok(error instanceof StartError);
      assert.match(error.message, /own.xml is not a camera definition: /);
      assert.match(error.message, expected);
      return true;
    });
  }
});

Deno.test("the entities of a definition file are not expanded", async () => {
  const levels = Array.from({ length: 10 }, (_, level) => `<!ENTITY e${level + 1} "${`&e${level};`.repeat(10)}">`);
  const doctype = `<!DOCTYPE mavlinkcamera [<!ENTITY e0 "ha">${levels.join("")}]>`;
  const xml = FILE.replace("<mavlinkcamera>", `${doctype}<mavlinkcamera>`).replace(/gain/gi, "&e10;");
  assert.deepEqual([...(await load(xml)).types.keys()], ["&e10;"]);
});
