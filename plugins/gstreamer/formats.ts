import type { Structure, Value } from "drone-camera-manager/native";
import type { Format, PluginHost, Range } from "drone-camera-manager/plugin";

/** The formats that a provider's caps offer. Their lists read `{ a, b }`, and their ranges `[ min, max, step ]`. */
export function formatsOf(structures: Structure[], { encodingOf, parseFraction }: PluginHost["native"]): Format[] {
  const numbers = (value: Value | undefined): number[] | Range => {
    const [min, max, step] = items(value).map(parseFraction);
    return String(value).startsWith("[")
      ? { min: min!, max: max!, ...step && { step } }
      : items(value).map(parseFraction).filter((number) => number > 0);
  };
  const formats = new Map<string, Format>();
  for (const { name, fields } of structures) {
    const encoding = encodingOf(name);
    if (!encoding) continue;
    const [widths, heights] = [fields.width, fields.height].map((side) => [numbers(side)].flat());
    const sizes = widths!.flatMap((width) =>
      heights!.map((height) => ({ width, height, fps: numbers(fields.framerate) }))
    );
    for (const pixel_format of encoding === "raw" ? items(fields.format) : [undefined]) {
      formats.getOrInsert(`${encoding} ${pixel_format}`, { encoding, pixel_format, sizes: [] }).sizes.push(...sizes);
    }
  }
  return [...formats.values()].filter(({ sizes }) => sizes.length > 0);
}

function items(value: Value | undefined): string[] {
  return String(value ?? "").replace(/\(\w+\)/g, "").match(/[\w/.]+/g) ?? [];
}
