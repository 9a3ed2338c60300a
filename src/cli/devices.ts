import { BUILT_IN_PLUGINS } from "../../mod.ts";
import { messageOf } from "../base/errors.ts";
import { createLog } from "../base/log.ts";
import { excluder, listCameras } from "../camera/discovery.ts";
import { OpenDevice } from "../camera/open-device.ts";
import type { DeviceInfo, Format, Listing, Range, Size } from "../plugin/mod.ts";
import { loadPlugins } from "../camera/plugins.ts";
import type { Config } from "../config/config.ts";
import { printable } from "./log.ts";

/** A camera that is plugged in, with what opening it showed. */
export interface FoundDevice extends Listing {
  device?: DeviceInfo;
  formats: Format[];
  problem?: string;
}

/** Asks every plugin for its cameras, and opens each without starting its video. */
export async function findDevices(config: Config, warn: (problem: string) => void): Promise<FoundDevice[]> {
  const log = createLog((level, message) => {
    if (level === "warn" || level === "error") warn(message);
  });
  const { plugins, problems } = await loadPlugins([...BUILT_IN_PLUGINS, ...config.plugins], log);
  problems.forEach((problem) => warn(problem));
  const found: FoundDevice[] = [];
  for (const plugin of plugins) {
    const listings = await listCameras(plugin, excluder(config.discovery.exclude))
      .catch((error) => warn(`${plugin.name}: cannot list cameras: ${messageOf(error)}`));
    for (const listing of listings ?? []) {
      try {
        await using open = await OpenDevice.open(plugin, listing.source, {}, new AbortController().signal);
        found.push({ ...listing, device: open.device.info, formats: open.device.formats ?? [] });
      } catch (error) {
        found.push({ ...listing, formats: [], problem: messageOf(error) });
      }
    }
  }
  return found;
}

/** The `devices` command. */
export async function devices(config: Config, json: boolean): Promise<number> {
  const found = await findDevices(config, (problem) => console.error(printable(problem)));
  if (json) console.log(JSON.stringify(found, null, 2));
  else if (found.length === 0) console.log('No camera found. "camera-manager doctor" checks for the usual causes.');
  else console.log(found.map((camera) => describe(camera).map(printable).join("\n")).join("\n\n"));
  return 0;
}

function describe({ id, name, source, aliases = [], formats, problem }: FoundDevice): string[] {
  // Drivers offer dozens of pixel formats in the very same sizes.
  const bySizes = Map.groupBy(formats, ({ sizes }) => sizes.map(describeSize).join("; "));
  return [
    id,
    `  name:    ${name}`,
    `  source:  ${source}`,
    ...aliases.length > 0 ? [`  aliases: ${aliases.join(", ")}`] : [],
    ...problem ? [`  problem: ${problem}`] : [],
    ...[...bySizes].flatMap(([sizes, same]) => [
      `  ${same.map(({ encoding, pixel_format }) => pixel_format ?? encoding).join(", ")}`,
      ...sizes.split("; ").map((size) => `    ${size}`),
    ]),
  ];
}

function describeSize({ width, height, fps }: Size): string {
  const show = (value: number | Range): string =>
    typeof value === "number" ? `${+value.toFixed(2)}` : `${show(value.min)}..${show(value.max)}`;
  const rates = [fps].flat().map(show).join(", ");
  return `${show(width)} x ${show(height)}${rates && ` at ${rates} fps`}`;
}
