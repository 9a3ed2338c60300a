// How a camera's settings look over MAVLink. Nothing here depends on their present values, so neither does the
// definition file, which clients cache.
import type { Format, ParameterDeclaration, ParameterValue, Range } from "../../plugin/mod.ts";
import { MAX_SIDE, MIN_SIDE, type ProfileSettings } from "../../model/stream.ts";
import { MAX_MJPEG_SIDE } from "../../pipeline/profile.ts";
import { OWN_NAMES, wireNames } from "./names.ts";
import { clamp, limitsOf, type TypeName, TYPES, type Value } from "./values.ts";

const MAX_DEVICE_PARAMETERS = 256;
/** The labels of CAM_MODE, by its value. */
export const MODES = ["Photo", "Video"];
/** A camera starts in the video mode. */
export const DEFAULT_MODE = 1;
const MAX_BITRATE_KBPS = 100_000;
const MAX_SIZES = 24;
const USUAL_SIZES = [[3840, 2160], [1920, 1080], [1280, 720], [960, 540], [640, 360], [320, 180]] as const;

/**
 * For each automatic mode: its values at which it is on, and the parameters that then have no effect. A device tells
 * only what is inactive now, and finding out the rest would mean changing its settings.
 */
const AUTOMATIC = new Map<string, { on: number[]; excludes: string[] }>([
  ["exp-mode", { on: [0, 3], excludes: ["exp-absolute", "exposure"] }],
  ["wb-mode", { on: [1], excludes: ["wb-temp", "red_balance", "blue_balance"] }],
  ["focus_automatic_continuous", { on: [1], excludes: ["focus_absolute", "focus_relative"] }],
  ["focus_auto", { on: [1], excludes: ["focus_absolute", "focus_relative"] }],
  ["gain_automatic", { on: [1], excludes: ["gain"] }],
  ["hue_automatic", { on: [1], excludes: ["hue"] }],
  ["hue_auto", { on: [1], excludes: ["hue"] }],
  ["brightness_automatic", { on: [1], excludes: ["brightness"] }],
  ["iso_sensitivity_auto", { on: [1], excludes: ["iso_sensitivity"] }],
]);

/** One parameter, as MAVLink has it. */
export interface Entry {
  name: string;
  /** The camera's own name for it, or which of the server's settings it is. */
  source: { device: string } | keyof typeof OWN_NAMES;
  type: TypeName;
  label: string;
  default: Value;
  range?: { min: Value; max: Value; step?: Value };
  options?: { value: number; label: string; excludes?: string[] }[];
  hidden?: boolean;
  readOnly?: boolean;
  writeOnly?: boolean;
}

/** What the table is made from. */
export interface CameraFacts {
  parameters: Record<string, ParameterDeclaration>;
  formats: Format[];
  /** The stream's size in the configuration file, and its codec. */
  stream: ProfileSettings;
}

/** Every parameter of a camera: the server's own, then the device's. */
export function parameterTable({ parameters, formats, stream }: CameraFacts): Entry[] {
  const declared = Object.entries(parameters).filter(([, { type, options }]) => type !== "menu" || options?.length)
    .slice(0, MAX_DEVICE_PARAMETERS);
  const names = wireNames(declared.map(([name]) => name));
  return [
    {
      name: OWN_NAMES.mode,
      source: "mode",
      type: "uint32",
      label: "Camera mode",
      default: DEFAULT_MODE,
      // No exclusions here: MAVSDK would apply those of the wrong mode.
      options: MODES.map((label, value) => ({ value, label })),
      hidden: true,
    },
    {
      name: OWN_NAMES.size,
      source: "size",
      // MAVSDK follows an unasked change of no other integer type.
      type: "int32",
      label: "Stream size",
      default: 0,
      options: [{ value: 0, label: "Default" }, ...sizeOptions(formats, stream)],
    },
    {
      name: OWN_NAMES.bitrate,
      source: "bitrate",
      type: "int32",
      label: "Stream bitrate in kbit/s (0 for the default)",
      default: 0,
      range: { min: 0, max: MAX_BITRATE_KBPS },
    },
    ...declared.map(([name, declaration]) => deviceEntry(name, declaration, names)),
  ];
}

/** A size as the one number of STREAM_SIZE. 1280 by 720 is 12800720, which a person can read in a log. */
export function packSize(width: number, height: number): number {
  return width * 10_000 + height;
}

/** The reverse of {@link packSize}. */
export function unpackSize(value: number): { width: number; height: number } {
  return { width: Math.floor(value / 10_000), height: value % 10_000 };
}

/** A camera's value in the form that MAVLink takes. */
export function wireValue({ type }: Pick<ParameterDeclaration, "type">, value: ParameterValue | undefined): Value {
  if (type === "string") return String(value ?? "");
  return typeof value === "string" && /^-?\d+$/.test(value) ? BigInt(value) : Number(value) || 0;
}

function deviceEntry(device: string, declaration: ParameterDeclaration, names: Map<string, string>): Entry {
  const entry = {
    name: names.get(device)!,
    source: { device },
    label: declaration.label?.trim() || device,
    readOnly: declaration.read_only,
    ...shapeOf(declaration),
  };
  const automatic = AUTOMATIC.get(device);
  const excludes = automatic?.excludes.flatMap((name) => names.get(name) ?? []) ?? [];
  const isSwitch = declaration.type === "boolean";
  const options = isSwitch ? [{ value: 0, label: "Off" }, { value: 1, label: "On" }] : entry.options;
  if (excludes.length === 0 || !options) return entry;
  return {
    ...entry,
    // Exclusions hang on options, which a bool does not have.
    type: isSwitch ? "uint8" : entry.type,
    options: options.map((option) => automatic!.on.includes(option.value) ? { ...option, excludes } : option),
  };
}

/** MAVSDK drops a parameter without a default or a range, and the whole file if a default is not among the options. */
function shapeOf(declaration: ParameterDeclaration): Omit<Entry, "name" | "source" | "label"> {
  const value = (given: ParameterValue | undefined) => given === undefined ? undefined : wireValue(declaration, given);
  const standard = wireValue(declaration, declaration.default);
  const ranged = (type: TypeName, [least, greatest]: [Value, Value]) => {
    const [min, max] = [value(declaration.min) ?? least, value(declaration.max) ?? greatest];
    const range = { min, max, step: value(declaration.step) || undefined };
    return { type, range, default: clamp(standard, min, max) };
  };
  const integerType = (values: Value[]) =>
    (["int32", "uint32"] as const).find((type) => {
      const [min, max] = limitsOf(TYPES[type]);
      return values.every((value) => Number(value) >= min && Number(value) <= max);
    }) ?? "int64";
  switch (declaration.type) {
    case "button":
      return { type: "bool", default: 0, writeOnly: true };
    case "boolean":
      return { type: "bool", default: standard };
    case "string":
      return { type: "string", default: standard };
    case "number":
      // QGroundControl reads every double as 0.
      return ranged("float", [-1e38, 1e38]);
    case "integer64":
      return ranged("int64", limitsOf(TYPES.int64));
    case "integer": {
      const type = integerType([value(declaration.min) ?? -1, value(declaration.max) ?? 0]);
      return ranged(type, limitsOf(TYPES[type]));
    }
    case "menu": {
      const options = declaration.options!.map(({ value, label }) => ({ value, label: label.trim() || `${value}` }));
      const values = options.map(({ value }) => value);
      const type = values.every(Number.isInteger) ? integerType(values) : "float";
      return { type, options, default: values.includes(Number(standard)) ? standard : values[0]! };
    }
  }
}

/** The file's size, the device's own, and the usual ones that are no larger than the device can deliver. */
function sizeOptions(formats: Format[], { width, height, codec }: ProfileSettings): { value: number; label: string }[] {
  const largest = (side: number | Range) => typeof side === "number" ? side : side.max;
  const offered = formats.flatMap(({ sizes }) => sizes);
  const own = offered.flatMap(({ width, height }) =>
    typeof width === "number" && typeof height === "number" ? [[width, height] as const] : []
  );
  // The usual sizes are all 16:9, and would stretch the picture of a camera that is not.
  const isWide = (size: typeof offered[number]) =>
    typeof size.width !== "number" || Math.abs(size.width / largest(size.height) - 16 / 9) < 0.05;
  const usual = USUAL_SIZES.filter(([width, height]) =>
    offered.length === 0
      ? height <= 1080
      : offered.some((size) => isWide(size) && largest(size.width) >= width && largest(size.height) >= height)
  );
  const maxSide = codec === "mjpeg" ? MAX_MJPEG_SIDE : MAX_SIDE;
  const sizes = [...width && height ? [[width, height] as const] : [], ...usual, ...own]
    .filter((sides) => sides.every((side) => side % 2 === 0 && side >= MIN_SIDE && side <= maxSide));
  return [...new Map(sizes.map(([width, height]) => [packSize(width, height), `${width}x${height}`]))]
    .slice(0, MAX_SIZES).sort(([a], [b]) => b - a).map(([value, label]) => ({ value, label }));
}
