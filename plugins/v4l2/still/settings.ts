import type { DriverSettings, StillDriver } from "drone-camera-manager/plugin";
import { nearestAllowed } from "../parameters.ts";
import { type BoundControl, type Constants, type ControlName, type Controls, write } from "./controls.ts";

/** Controls that can make others inactive. */
const MODES: ControlName[] = [
  "SCENE_MODE",
  "EXPOSURE_AUTO",
  "ISO_SENSITIVITY_AUTO",
  "AUTOGAIN",
  "AUTO_WHITE_BALANCE",
  "AUTO_N_PRESET_WHITE_BALANCE",
];

/** The controls that make up a photo's settings, in the order of writing. */
const SETTINGS: ControlName[] = [
  ...MODES,
  "EXPOSURE_AUTO_PRIORITY",
  "EXPOSURE_METERING",
  "AUTO_EXPOSURE_BIAS",
  "EXPOSURE_ABSOLUTE",
  "EXPOSURE",
  "IRIS_ABSOLUTE",
  "ISO_SENSITIVITY",
  "GAIN",
  "ANALOGUE_GAIN",
  "DIGITAL_GAIN",
  "WHITE_BALANCE_TEMPERATURE",
  "RED_BALANCE",
  "BLUE_BALANCE",
  "BACKLIGHT_COMPENSATION",
  "WIDE_DYNAMIC_RANGE",
  "POWER_LINE_FREQUENCY",
  "IMAGE_STABILIZATION",
  "AUTO_FOCUS_RANGE",
  "COLORFX",
  "JPEG_COMPRESSION_QUALITY",
];

/** The photo settings, under their names as parameters, if the camera has any. */
export function photoSettings({ known, list }: Controls, { CID }: Constants): StillDriver {
  const settings = SETTINGS.flatMap((name) =>
    [...known].filter(([, { id, readOnly, writeOnly }]) => id === CID[name] && !readOnly && !writeOnly)
  );
  if (settings.length === 0) return {};
  const modeIds: number[] = MODES.map((name) => CID[name]);
  return {
    settings: {
      async read() {
        const values: DriverSettings = {};
        for (const [name, control] of settings) {
          const value = await control.node.getControl(control);
          if (value !== undefined) values[name] = control.type === "boolean" ? value !== 0n : Number(value);
        }
        return values;
      },
      async write(values) {
        const namesModes = settings.every(([name, { id }]) => !modeIds.includes(id) || Object.hasOwn(values, name));
        let current = await list();
        for (const [name, { id }] of settings) {
          const control = current.find((control) => control.id === id);
          if (!control || !Object.hasOwn(values, name)) continue;
          const [wanted, actual] = [values[name]!, await control.node.getControl(control)];
          // A set that was read under an automatic mode holds whatever that mode had chosen at the time.
          if (Number(wanted) === Number(actual) || control.inactive && namesModes) continue;
          if (control.inactive) throw new Error(`${name} is inactive; switch off the automatic mode that governs it`);
          await write(control, checked(name, control, wanted));
          if (modeIds.includes(id)) current = await list();
        }
      },
    },
  };
}

/** The kernel would quietly take the nearest number that it can. */
function checked(name: string, control: BoundControl, value: DriverSettings[string]): number {
  const { type, menu, min, max, step } = control;
  const number = Number(value);
  if (type === "menu" || type === "integer_menu") {
    if (menu.some(({ index }) => index === number)) return number;
    throw new Error(`${name} takes ${menu.map(({ index, label }) => `${index} (${label})`).join(", ")}; got ${value}`);
  }
  if (Number.isInteger(number) && nearestAllowed(control, BigInt(number)) === BigInt(number)) return number;
  throw new Error(
    `${name} takes whole numbers from ${min} to ${max}${step > 1n ? ` in steps of ${step}` : ""}; got ${value}`,
  );
}
