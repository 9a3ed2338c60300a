import assert from "node:assert/strict";
import { nameControls } from "../../plugins/v4l2/parameters.ts";
import { stillDriver } from "../../plugins/v4l2/still/driver.ts";
import { CID, CTRL_VALUE } from "../../src/native/v4l2/mod.ts";

const range = (min, max, step = 1) => ({ min: BigInt(min), max: BigInt(max), step: BigInt(step) });
const menu = (...indices) => ({ type: "menu", menu: indices.map((index) => ({ index, label: `item ${index}` })) });
const SWITCH = { type: "boolean", ...range(0, 1) };
const BUTTON = { type: "button", writeOnly: true };
const FLASH = {
  FLASH_LED_MODE: menu(0, 1, 2),
  FLASH_STROBE_SOURCE: menu(0, 1),
  FLASH_STROBE: BUTTON,
  FLASH_TIMEOUT: range(50_000, 800_000, 50_000),
  FLASH_INTENSITY: range(200, 1000, 100),
  FLASH_TORCH_INTENSITY: range(10, 110),
};

/** The driver of a fake node that has these controls. `writes` takes what has been written since it was last called. */
function camera(declared, capture = undefined) {
  const values = Object.fromEntries(Object.entries(declared).map(([name, { value = 0n }]) => [name, value]));
  const [written, reads] = [[], []];
  const node = {
    path: "/dev/video0",
    getControl: ({ name }) => (reads.push(name), Promise.resolve(values[name])),
    setControl({ name, refuses }, value) {
      if (refuses) return Promise.reject(new Error("refused"));
      written.push(`${name} ${values[name] = value}`);
      return Promise.resolve();
    },
  };
  const list = () =>
    Object.entries(declared).map(([name, control]) => {
      const inactive = control.inactiveIf?.(values) ?? false;
      return { id: CID[name], name, type: "integer", menu: [], ...range(0, 100), ...control, inactive, node };
    });
  const controls = { known: nameControls(list(), CID), list: () => Promise.resolve(list()) };
  return {
    driver: stillDriver({ CID, CTRL_VALUE }, controls, capture),
    values,
    reads,
    writes: () => written.splice(0),
  };
}

Deno.test("a camera has only the members that its controls can serve, and no driver without any", () => {
  const members = (declared) => Object.keys(camera(declared).driver ?? {});
  assert.equal(camera({ BRIGHTNESS: {} }).driver, undefined);
  assert.deepEqual(members({ ZOOM_ABSOLUTE: {} }), ["zoom"]);
  assert.deepEqual(members({ ZOOM_ABSOLUTE: range(100, 100), FOCUS_ABSOLUTE: { readOnly: true } }), []);
  assert.deepEqual(members({ EXPOSURE_ABSOLUTE: { readOnly: true } }), ["shakeRisk"]);
  assert.deepEqual(members({ FLASH_LED_MODE: menu(0, 1) }), []);
  assert.deepEqual(members({ ...FLASH, FLASH_LED_MODE: menu(0, 1), FLASH_STROBE_SOURCE: menu(1) }), []);
});

Deno.test("focus counts away from the camera, keeps to the control's steps and ends continuous autofocus", async () => {
  const { driver, writes } = camera({ FOCUS_ABSOLUTE: range(0, 250, 5), FOCUS_AUTO: { ...SWITCH, value: 1n } });
  await driver.focus.set(0);
  assert.deepEqual(writes(), ["FOCUS_AUTO 0", "FOCUS_ABSOLUTE 250"]);
  await driver.focus.set(89.5);
  assert.deepEqual(writes(), ["FOCUS_AUTO 0", "FOCUS_ABSOLUTE 25"]);
  assert.equal(await driver.focus.get(), 90);
});

Deno.test("a level that was read leads back to the same position, and stays within 0 to 100", async () => {
  const { driver, values } = camera({ ZOOM_ABSOLUTE: range(1, 65535) });
  for (const position of [1n, 2n, 12345n, 65534n, 65535n]) {
    values.ZOOM_ABSOLUTE = position;
    await driver.zoom.set(await driver.zoom.get());
    assert.equal(values.ZOOM_ABSOLUTE, position);
  }
  values.ZOOM_ABSOLUTE = 0n;
  assert.equal(await driver.zoom.get(), 0);
  values.ZOOM_ABSOLUTE = undefined;
  await assert.rejects(driver.zoom.get(), /does not tell its "ZOOM_ABSOLUTE"/);
});

Deno.test("autofocus starts a single run where it can, and else leaves continuous autofocus on", async () => {
  const single = camera({ AUTO_FOCUS_START: BUTTON, FOCUS_AUTO: { ...SWITCH, value: 1n } });
  await single.driver.autofocus();
  assert.deepEqual(single.writes(), ["FOCUS_AUTO 0", "AUTO_FOCUS_START 1"]);
  const continuous = camera({ FOCUS_AUTO: SWITCH, AUTO_FOCUS_STATUS: { readOnly: true } });
  await continuous.driver.autofocus();
  await continuous.driver.autofocus();
  assert.deepEqual(continuous.writes(), ["FOCUS_AUTO 1"]);
});

Deno.test("the focus status is read from its bits, of which busy counts first", async () => {
  const { driver, values } = camera({ AUTO_FOCUS_STATUS: { type: "bitmask", readOnly: true } });
  for (const [bits, status] of [[0n, "idle"], [1n, "busy"], [2n, "focused"], [3n, "busy"], [4n, "failed"]]) {
    values.AUTO_FOCUS_STATUS = bits;
    assert.equal(await driver.focusStatus(), status);
  }
});

Deno.test("a flash has its faults cleared and is set up before it strobes", async () => {
  const { driver, writes, reads } = camera({ ...FLASH, FLASH_FAULT: { type: "bitmask", readOnly: true } });
  await driver.setFlash({ mode: "on", intensity: 50, duration_ms: 110 });
  assert.deepEqual(reads, ["FLASH_FAULT"]);
  assert.deepEqual(writes(), [
    "FLASH_INTENSITY 600",
    "FLASH_TORCH_INTENSITY 60",
    "FLASH_TIMEOUT 100000",
    "FLASH_LED_MODE 1",
    "FLASH_STROBE_SOURCE 0",
    "FLASH_STROBE 1",
  ]);
  await driver.setFlash({ mode: "torch" });
  await driver.setFlash({ mode: "off" });
  assert.deepEqual(writes(), ["FLASH_LED_MODE 2", "FLASH_LED_MODE 0"]);
});

Deno.test("a flash goes out even if its intensity is refused", async () => {
  const { driver, writes } = camera({ ...FLASH, FLASH_INTENSITY: { refuses: true } });
  await assert.rejects(driver.setFlash({ mode: "off", intensity: 1 }), /refused/);
  assert.deepEqual(writes(), ["FLASH_LED_MODE 0"]);
});

Deno.test("the torch serves as flash where there is no strobe, or a shot would outlast it", async () => {
  for (const { driver, writes } of [camera({ FLASH_LED_MODE: menu(0, 2) }), camera(FLASH, (shot) => shot.frame())]) {
    await driver.setFlash({ mode: "on" });
    assert.deepEqual(writes(), ["FLASH_LED_MODE 2"]);
  }
  const strobeOnly = camera({ ...FLASH, FLASH_LED_MODE: menu(0, 1) });
  await assert.rejects(strobeOnly.driver.setFlash({ mode: "torch" }), /has no torch mode/);
});

Deno.test("the privacy light is the indicator at its brightest", async () => {
  const { driver, writes } = camera({ FLASH_INDICATOR_INTENSITY: range(0, 17_500, 2500) });
  await driver.setPrivacyLight(true);
  await driver.setPrivacyLight(false);
  assert.deepEqual(writes(), ["FLASH_INDICATOR_INTENSITY 17500", "FLASH_INDICATOR_INTENSITY 0"]);
});

Deno.test("the shake risk rises beyond 1/250 s and beyond 1/60 s", async () => {
  const { driver, values } = camera({ EXPOSURE_ABSOLUTE: range(1, 10_000) });
  for (const [exposure, risk] of [[40n, "low"], [41n, "medium"], [166n, "medium"], [167n, "high"]]) {
    values.EXPOSURE_ABSOLUTE = exposure;
    assert.equal(await driver.shakeRisk(), risk);
  }
});

const SETTINGS = {
  BRIGHTNESS: {},
  GAIN: { ...range(0, 100, 2), value: 10n, inactiveIf: ({ AUTOGAIN }) => AUTOGAIN === 1n },
  AUTOGAIN: { ...SWITCH, value: 1n },
  SCENE_MODE: menu(0, 8),
};

Deno.test("photo settings are written modes first, and a set that was read can be written back", async () => {
  const { driver: { settings }, writes } = camera(SETTINGS);
  const before = await settings.read();
  assert.deepEqual(before, { scene_mode: 0, autogain: true, gain: 10 });
  await settings.write({ gain: 20, autogain: false, scene_mode: 8 });
  assert.deepEqual(writes(), ["SCENE_MODE 8", "AUTOGAIN 0", "GAIN 20"]);
  await settings.write(before);
  assert.deepEqual(writes(), ["SCENE_MODE 0", "AUTOGAIN 1"]);
});

Deno.test("a photo setting that the camera would ignore or round is refused", async () => {
  const { driver: { settings } } = camera(SETTINGS);
  await assert.rejects(settings.write({ gain: 20 }), /gain is inactive/);
  await assert.rejects(settings.write({ scene_mode: 3 }), /takes 0 \(item 0\), 8 \(item 8\); got 3/);
  for (const gain of [102, 3, 0.5]) {
    await assert.rejects(settings.write({ autogain: false, gain }), /from 0 to 100 in steps of 2/);
  }
});
