import assert from "node:assert/strict";
import type { Parameters } from "../../../src/model/camera.ts";
import { readControls, v4l2Ctl } from "../guest/devices.ts";
import { eventually } from "../guest/eventually.ts";
import { takePhoto } from "../guest/media.ts";
import type { Step } from "../guest/scenario.ts";
import type { Server } from "../guest/server.ts";
import { leftBrightness, look, Viewer } from "../guest/viewer.ts";

/** For each type of control: what is sent, and what v4l2-ctl then prints. */
const CHANGES = {
  brightness: [140, "140"],
  integer_32_bits: [-2147483648, "-2147483648"],
  integer_64_bits: ["9223372036854775807", "9223372036854775807"],
  boolean: [false, "0"],
  menu: ["Menu Item 4", "4 (Menu Item 4)"],
  integer_menu: ["42", "8 (42 0x2a)"],
  bitmask: [0x400010, "4194320"],
  string: ["abc", "'abc'"],
};

/** The part of the vivid scenario that is about controls. */
export async function checkControls(step: Step, server: Server, id: string, node: string): Promise<void> {
  const path = `/cameras/${id}/parameters`;
  const column = (index: number) =>
    Object.fromEntries(Object.entries(CHANGES).map(([name, row]) => [name, row[index]]));
  const readAll = () => readControls(node, ...Object.keys(CHANGES));
  const { rtsp_url } = await server.reaches(id, "ready");
  const defaults = await readAll();

  await step("every single-valued control that v4l2-ctl lists is a parameter, with its range", async () => {
    const parameters = await server.request<Parameters>("GET", path);
    const listed = (await v4l2Ctl(node, "--list-ctrls")).split("\n").filter((line) => !line.includes("dims="))
      .flatMap((line) => line.match(/(\w+) 0x\w+ \((?:int|int64|bool|menu|intmenu|button|str|bitmask)\)/)?.[1] ?? []);
    assert.deepEqual(Object.keys(parameters).sort(), listed.sort());
    assert.partialDeepStrictEqual(parameters, {
      hue: { type: "integer", min: -128, max: 128, step: 1, default: 0 },
      integer_64_bits: { type: "integer64", min: "-9223372036854775808" },
      read_only_integer_32_bits: { read_only: true },
      button: { type: "button" },
    });
    assert.deepEqual(parameters.menu?.options?.map(({ value }) => value), [1, 3, 4]);
  });

  await step("v4l2-ctl reads back a control of every type that was set over REST", async () => {
    await server.set(id, column(0));
    assert.deepEqual(await readAll(), column(1));
  });

  await step("a control that v4l2-ctl has set shows over REST", async () => {
    await v4l2Ctl(node, "--set-ctrl", "hue=-7");
    assert.equal((await server.request<Parameters>("GET", path)).hue?.value, -7);
  });

  await step("a change with a value that the control cannot take changes nothing", async () => {
    for (const bad of [{ menu: 2 }, { bitmask: 1 }]) {
      const response = await server.fetch("PATCH", path, { brightness: 10, ...bad });
      assert.match(`${response.status} ${await response.text()}`, /^4\d\d .*(menu|bitmask)/);
    }
    assert.deepEqual(await readAll(), column(1));
  });

  await step("a control is inactive until its automatic mode is switched off", async () => {
    assert.equal((await server.request<Parameters>("GET", path)).gain?.inactive, true);
    assert.ok(!(await server.set(id, { gain: 42, gain_automatic: false })).gain?.inactive);
    assert.deepEqual(await readControls(node, "gain"), { gain: "42" });
  });

  await step("the driver turns the picture by 180 degrees itself, and is put back afterwards", async () => {
    // These bars go from white on the left to black on the right.
    await server.set(id, { test_pattern: "100% Colorbar", osd_text_mode: "None" });
    const flips = () => readControls(node, "horizontal_flip", "vertical_flip");
    await server.request("PATCH", `/cameras/${id}/picture`, { rotate: 180 });
    assert.deepEqual(await flips(), { horizontal_flip: "1", vertical_flip: "1" });
    await eventually(async () => assert.ok(await leftBrightness(rtsp_url) < 50));
    assert.ok(await leftBrightness(await takePhoto(server, id)) < 50);
    await server.request("PATCH", `/cameras/${id}/picture`, { rotate: 0 });
    assert.deepEqual(await flips(), { horizontal_flip: "0", vertical_flip: "0" });
    await eventually(async () => assert.ok(await leftBrightness(rtsp_url) > 200));
  });

  await step("a button that breaks the stream is pressed once, and the viewer resumes", async () => {
    await server.set(id, { test_pattern: "100% Red", osd_text_mode: "None" });
    await using viewer = new Viewer(rtsp_url);
    await viewer.next(1);
    const { restarts } = await server.reaches(id, "ready");
    await server.set(id, { inject_fatal_streaming_error: true });
    await eventually(async () => assert.ok((await server.reaches(id, "ready")).restarts > restarts));
    await viewer.next(5);
    assert.deepEqual(await look(rtsp_url), { size: "320x180", colour: "red" });
  });

  await step("a reset returns every control to the driver's default", async () => {
    await server.reaches(id, "ready");
    await server.request("DELETE", path);
    assert.deepEqual(await readAll(), defaults);
    assert.deepEqual(await readControls(node, "hue", "gain_automatic"), { hue: "0", gain_automatic: "1" });
  });
}
