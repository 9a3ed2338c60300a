// The properties of NVIDIA's element, as parameters. It hands each to Argus with the next frame.
import type { ParameterDeclaration, ParameterValue, Range } from "drone-camera-manager/plugin";
import type { SensorMode } from "./sensors.ts";

/** Some versions of the element ignore a range that goes beyond these. */
const LIMITS = { exposureUs: { min: 34, max: 358_733 }, gain: { min: 1, max: 16 }, digitalGain: { min: 1, max: 256 } };

/** One parameter. */
export interface Control {
  declaration: ParameterDeclaration;
  property: string;
  /** The property's value for one of the parameter. @default the same */
  convert?(value: ParameterValue): ParameterValue;
}

/** A sensor's parameters, by name. */
export function controlsOf(modes: SensorMode[]): Record<string, Control> {
  const exposure = shared(LIMITS.exposureUs, modes.map(({ exposureUs }) => exposureUs));
  const gain = shared(LIMITS.gain, modes.map(({ gain }) => gain));
  const qualities = ["Off", "Fast", "High quality"];
  return {
    exposure_time_us: fixable("exposuretimerange", "integer", "Exposure time (µs, 0: automatic)", exposure, 1000),
    gain: fixable("gainrange", "number", "Gain (0: automatic)", gain),
    digital_gain: fixable("ispdigitalgainrange", "number", "Digital gain (0: automatic)", LIMITS.digitalGain),
    exposure_value: number("exposurecompensation", "Exposure compensation (EV)", -2, 2, 0),
    exposure_lock: lock("aelock", "Lock the exposure"),
    flicker: menu("aeantibanding", "Flicker", ["Off", "Automatic", "50 Hz", "60 Hz"]),
    // The element's last mode, "manual", is left out, since it has no property for the gains.
    white_balance: menu("wbmode", "White balance", [
      "Off",
      "Automatic",
      "Incandescent",
      "Fluorescent",
      "Warm fluorescent",
      "Daylight",
      "Cloudy",
      "Twilight",
      "Shade",
    ]),
    white_balance_lock: lock("awblock", "Lock the white balance"),
    saturation: number("saturation", "Saturation", 0, 2, 1),
    denoise: menu("tnr-mode", "Noise reduction", qualities),
    denoise_strength: number("tnr-strength", "Noise reduction strength (-1: automatic)", -1, 1, -1),
    sharpen: menu("ee-mode", "Edge enhancement", qualities),
    sharpen_strength: number("ee-strength", "Edge enhancement strength (-1: automatic)", -1, 1, -1),
  };
}

/** The part of the limits that every mode allows, or all of them if there is no such part. */
function shared(limits: Range, ranges: (Range | undefined)[]): Range {
  const all = [limits, ...ranges.filter((range) => range !== undefined)];
  const [min, max] = [Math.max(...all.map(({ min }) => min)), Math.min(...all.map(({ max }) => max))];
  return min <= max ? { min, max } : limits;
}

/** Argus chooses a value within a range, so a range of one value fixes it. */
function fixable(property: string, type: "integer" | "number", label: string, { min, max }: Range, unit = 1): Control {
  return {
    property,
    declaration: { type, label, min: 0, max: type === "integer" ? Math.floor(max) : max, default: 0 },
    convert(value) {
      const fixed = Math.max(min, Number(value));
      return (value === 0 ? [min, max] : [fixed, fixed]).map((end) => end * unit).join(" ");
    },
  };
}

function number(property: string, label: string, min: number, max: number, usual: number): Control {
  return { property, declaration: { type: "number", label, min, max, default: usual } };
}

function lock(property: string, label: string): Control {
  return { property, declaration: { type: "boolean", label, default: false } };
}

/** The labels are in the order of the element's values. In each of its menus the second is the default. */
function menu(property: string, label: string, labels: string[]): Control {
  const options = labels.map((label, value) => ({ value, label }));
  return { property, declaration: { type: "menu", label, options, default: 1 } };
}
