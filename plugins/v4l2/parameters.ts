import type { v4l2 } from "drone-camera-manager/native";
import type { ParameterDeclaration, ParameterValue } from "drone-camera-manager/plugin";

type ControlIds = typeof v4l2.CID;

/** The names that Dronecode Camera Manager gave to controls, which existing camera definition files use. */
const WELL_KNOWN: [keyof ControlIds, string][] = [
  ["BRIGHTNESS", "brightness"],
  ["CONTRAST", "contrast"],
  ["SATURATION", "saturation"],
  ["HUE", "hue"],
  ["AUTO_WHITE_BALANCE", "wb-mode"],
  ["GAMMA", "gamma"],
  ["GAIN", "gain"],
  ["POWER_LINE_FREQUENCY", "power-mode"],
  ["WHITE_BALANCE_TEMPERATURE", "wb-temp"],
  ["SHARPNESS", "sharpness"],
  ["BACKLIGHT_COMPENSATION", "backlight"],
  ["EXPOSURE_AUTO", "exp-mode"],
  ["EXPOSURE_ABSOLUTE", "exp-absolute"],
  ["EXPOSURE_AUTO_PRIORITY", "exp-priority"],
  ["EXPOSURE", "exposure"],
];

/** Controls that move something. UVC cameras let some of these be read, so their flags do not give them away. */
const MOVEMENTS: (keyof ControlIds)[] = [
  "PAN_RELATIVE",
  "TILT_RELATIVE",
  "FOCUS_RELATIVE",
  "ZOOM_RELATIVE",
  "ZOOM_CONTINUOUS",
  "IRIS_RELATIVE",
  "PAN_SPEED",
  "TILT_SPEED",
];

/** Gives each control a name of its own: the well-known one, else the one that v4l2-ctl shows. */
export function nameControls<T extends Pick<v4l2.Control, "id" | "name">>(
  controls: T[],
  ids: ControlIds,
): Map<string, T> {
  const wellKnown = new Map<number, string>(WELL_KNOWN.map(([control, name]) => [ids[control], name]));
  const reserved = new Set(controls.map(({ id }) => wellKnown.get(id)));
  const named = new Map<string, T>();
  for (const control of controls) {
    const plain = control.name.toLowerCase().replace(/[^a-z0-9]+/g, "_").replace(/^_|_$/g, "");
    const free = plain !== "" && !reserved.has(plain) && !named.has(plain);
    named.set(
      wellKnown.get(control.id) ?? (free ? plain : `${plain || "control"}_${control.id.toString(16)}`),
      control,
    );
  }
  return named;
}

/** Declares a control, which has the value `current` if that could be read. */
export function declare(
  control: v4l2.Control,
  current: v4l2.ControlValue | undefined,
  ids: ControlIds,
): ParameterDeclaration {
  const momentary = control.type === "button" || control.writeOnly ||
    MOVEMENTS.some((name) => ids[name] === control.id);
  return {
    ...typeAndRange(control),
    label: control.name,
    ...current !== undefined && { value: control.type === "boolean" ? current !== 0n : toJson(current) },
    ...control.inactive && { inactive: true },
    ...control.readOnly && { read_only: true },
    ...momentary && { momentary: true },
  };
}

function typeAndRange(control: v4l2.Control): ParameterDeclaration {
  const { type, min, max, step, menu } = control;
  const range = { min: toJson(min), max: toJson(max), step: toJson(step) };
  switch (type) {
    case "button":
      return { type };
    case "boolean":
      return { type, default: control.default !== 0n };
    case "integer":
    case "integer64":
      // Cheap cameras declare defaults that are outside their own ranges, which would fail every reset.
      return { type, default: toJson(nearestAllowed(control, control.default)), ...range };
    case "bitmask":
      return { type: "integer", default: toJson(control.default), min: 0, max: range.max, step: 1 };
    case "string":
      // The kernel starts a string as its shortest run of spaces.
      return { type, default: " ".repeat(Number(min)), min: range.min, max: range.max };
    case "menu":
    case "integer_menu": {
      const standard = menu.find(({ index }) => index === Number(control.default)) ?? menu[0];
      const options = menu.map(({ index, label }) => ({ value: index, label }));
      return { type: "menu", default: standard?.index ?? Number(control.default), options };
    }
  }
}

function toJson(value: v4l2.ControlValue): number | string {
  return typeof value === "bigint" && Number.isSafeInteger(Number(value)) ? Number(value) : `${value}`;
}

/** The value on an integer control's range and step that is nearest to `wanted`. */
export function nearestAllowed({ min, max, step }: Pick<v4l2.Control, "min" | "max" | "step">, wanted: bigint): bigint {
  let clamped = wanted;
  if (wanted < min) clamped = min;
  else if (wanted > max) clamped = max;
  const stepped = min + (clamped - min + step / 2n) / step * step;
  return stepped > max ? stepped - step : stepped;
}

/** Converts a parameter's value, checking the rules that a declaration cannot express. */
export function toControlValue(control: v4l2.Control, value: ParameterValue): v4l2.ControlValue {
  if (control.type === "string") {
    const text = String(value);
    const length = BigInt(new TextEncoder().encode(text).length);
    if (length === nearestAllowed(control, length) && !text.includes("\0")) return text;
    const steps = control.step > 1n ? ` in steps of ${control.step}` : "";
    throw new Error(`"${control.name}" takes ${control.min} to ${control.max} bytes${steps} and no NUL; got ${length}`);
  }
  const number = BigInt(value);
  if (control.type === "bitmask" && (number & ~control.max) !== 0n) {
    throw new Error(`"${control.name}" has only the bits 0x${control.max.toString(16)}; got 0x${number.toString(16)}`);
  }
  return number;
}
