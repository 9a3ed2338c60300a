// libcamera's controls, as parameters. The element tells neither their ranges nor their defaults, so these are the
// Raspberry Pi's; another camera holds a value to its own range.
import type { Element, Value } from "drone-camera-manager/native";
import type { ParameterDeclaration, ParameterValue } from "drone-camera-manager/plugin";

/** The values of parameters, by name. */
export type Values = Record<string, ParameterValue>;
/** The values of the element's properties, by name. */
export type Properties = Record<string, Value>;

/** One parameter. */
export interface Control {
  declaration: ParameterDeclaration;
  /** The property that it sets. The camera has the parameter if it takes this one. */
  property: string;
  /** A value of the property that does not read as 0. @default 1 */
  probe?: Value;
  /** What to set for these values of all parameters. @default the parameter's own value */
  properties?(values: Values, has: (property: string) => boolean): Properties;
  isInactive?(values: Values): boolean;
}

const MODE = { automatic: 0, manual: 1 };
const FOCUS = { manual: 0, continuous: 2 };
/** No camera takes this control. An element that does has been told nothing of its camera, and takes them all. */
const CANARY = "digital-gain";

function number(label: string, min: number, max: number, usual: number): ParameterDeclaration {
  return { type: "number", label, min, max, default: usual };
}

/** The choices are by their values in libcamera. The first is the default. */
function menu(label: string, choices: Record<number, string>): ParameterDeclaration {
  const options = Object.entries(choices).map(([value, label]) => ({ value: Number(value), label }));
  return { type: "menu", label, options, default: options[0]!.value };
}

/** For a value that is automatic at 0. From libcamera 0.5 on, that is said by a mode of its own. */
function automaticAtZero(name: string, property: string): Control["properties"] {
  return (values, has) => {
    const value = values[name]!;
    const mode = `${property}-mode`;
    if (!has(mode)) return { [property]: value };
    return value === 0 ? { [mode]: MODE.automatic } : { [mode]: MODE.manual, [property]: value };
  };
}

/** Gains of 0 give the white balance back to the camera. */
function colourGains({ red_gain: red, blue_gain: blue }: Values): Properties {
  const isManual = red !== 0 && blue !== 0;
  const gains = isManual ? [red, blue] : [0, 0];
  return { "awb-enable": !isManual, "colour-gains": `<${gains.map((gain) => `(float)${gain}`).join(",")}>` };
}

const hasFixedExposure = ({ exposure_time_us, gain }: Values) => Boolean(exposure_time_us && gain);
const GAINS = { property: "colour-gains", probe: "<(float)1,(float)1>", properties: colourGains };

/** Every parameter that a camera may have. A mode comes before the value that depends on it. */
export const CONTROLS: Record<string, Control> = {
  exposure_time_us: {
    declaration: { type: "integer", label: "Exposure time (µs, 0: automatic)", min: 0, max: 1_000_000, default: 0 },
    property: "exposure-time",
    properties: automaticAtZero("exposure_time_us", "exposure-time"),
  },
  gain: {
    declaration: number("Gain (0: automatic)", 0, 32, 0),
    property: "analogue-gain",
    properties: automaticAtZero("gain", "analogue-gain"),
  },
  exposure_value: {
    declaration: number("Exposure compensation (EV)", -8, 8, 0),
    property: "exposure-value",
    isInactive: hasFixedExposure,
  },
  exposure_mode: {
    declaration: menu("Exposure mode", { 0: "Normal", 1: "Short", 2: "Long" }),
    property: "ae-exposure-mode",
    isInactive: hasFixedExposure,
  },
  metering: {
    declaration: menu("Metering", { 0: "Centre-weighted", 1: "Spot", 2: "Matrix" }),
    property: "ae-metering-mode",
    isInactive: hasFixedExposure,
  },
  constraint: {
    declaration: menu("Exposure favours", { 0: "Normal", 1: "Highlights", 2: "Shadows" }),
    property: "ae-constraint-mode",
    isInactive: hasFixedExposure,
  },
  white_balance: {
    declaration: menu("White balance", {
      0: "Automatic",
      1: "Incandescent",
      2: "Tungsten",
      3: "Fluorescent",
      4: "Indoor",
      5: "Daylight",
      6: "Cloudy",
    }),
    property: "awb-mode",
    isInactive: ({ red_gain, blue_gain }) => Boolean(red_gain && blue_gain),
  },
  red_gain: { declaration: number("Red gain (0: automatic)", 0, 32, 0), ...GAINS },
  blue_gain: { declaration: number("Blue gain (0: automatic)", 0, 32, 0), ...GAINS },
  brightness: { declaration: number("Brightness", -1, 1, 0), property: "brightness" },
  contrast: { declaration: number("Contrast", 0, 32, 1), property: "contrast" },
  saturation: { declaration: number("Saturation", 0, 32, 1), property: "saturation" },
  sharpness: { declaration: number("Sharpness", 0, 16, 1), property: "sharpness" },
  gamma: { declaration: number("Gamma", 0.1, 10, 2.2), property: "gamma" },
  focus_mode: {
    // libcamera's third mode focuses once on a trigger, which the element cannot send.
    declaration: menu("Focus", { [FOCUS.manual]: "Manual", [FOCUS.continuous]: "Continuous" }),
    property: "af-mode",
    properties: ({ focus_mode, lens_position }): Properties =>
      focus_mode === FOCUS.manual
        ? { "af-mode": focus_mode, "lens-position": lens_position! }
        : { "af-mode": focus_mode! },
  },
  lens_position: {
    declaration: number("Lens position (1/m, 0: infinity)", 0, 32, 1),
    property: "lens-position",
    isInactive: ({ focus_mode }) => focus_mode === FOCUS.continuous,
  },
  focus_range: {
    declaration: menu("Focus range", { 0: "Normal", 1: "Macro", 2: "Full" }),
    property: "af-range",
    isInactive: ({ focus_mode }) => focus_mode === FOCUS.manual,
  },
  focus_speed: {
    declaration: menu("Focus speed", { 0: "Normal", 1: "Fast" }),
    property: "af-speed",
    isInactive: ({ focus_mode }) => focus_mode === FOCUS.manual,
  },
};

/** The default of every parameter. */
export const DEFAULTS: Values = Object.fromEntries(
  Object.entries(CONTROLS).map(([name, { declaration }]) => [name, declaration.default!]),
);

/** What the element must be told for one parameter. `values` holds those that have been set. */
export function propertiesFor(name: string, values: Values, has: (property: string) => boolean): Properties {
  const { property, properties } = CONTROLS[name]!;
  const all = { ...DEFAULTS, ...values };
  return properties?.(all, has) ?? { [property]: all[name]! };
}

/** The names of the parameters that a camera has. Its element, which must be ready, ignores the other controls. */
export function supportedBy(element: Element): string[] {
  const takes = (property: string, probe: Value = 1) => {
    if (!element.has(property)) return false;
    const before = element.get(property);
    element.set({ [property]: probe });
    return element.get(property) !== before;
  };
  if (takes(CANARY)) return [];
  const verdicts = new Map<string, boolean>();
  return Object.entries(CONTROLS)
    .filter(([, { property, probe }]) => verdicts.getOrInsertComputed(property, () => takes(property, probe)))
    .map(([name]) => name);
}
