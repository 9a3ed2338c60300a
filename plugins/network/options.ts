// The `options` table of a network camera.
import { describeElement } from "drone-camera-manager/native";
import type { DeviceOptions } from "drone-camera-manager/plugin";

type Options = DeviceOptions["options"];

/** The value of an option that must be one of these, if it is set. */
export function choice<const T extends string>(options: Options, key: string, values: T[]): T | undefined {
  const value = values.find((value) => value === options[key]);
  if (value !== options[key]) {
    throw new Error(`options.${key}: expected one of ${values.join(", ")}, got ${JSON.stringify(options[key])}`);
  }
  return value;
}

/** How long to wait for late packets, if that is set. */
export function latencyMs({ latency_ms: value }: Options): number | undefined {
  if (value === undefined) return undefined;
  if (Number.isInteger(value) && Number(value) >= 0 && Number(value) <= 1000) return Number(value);
  throw new Error(`options.latency_ms: expected a whole number from 0 to 1000, got ${JSON.stringify(value)}`);
}

/** What to add to a description so that its video claims the rate of `options.fps`. */
export function describeRate({ fps }: Options): string {
  if (fps === undefined) return "";
  if (typeof fps !== "number" || !(fps >= 0.1 && fps <= 240)) {
    throw new Error(`options.fps: expected a number from 0.1 to 240, got ${JSON.stringify(fps)}`);
  }
  const rate = `framerate=${Math.round(fps * 1000)}/1000`;
  const caps = ["image/jpeg", "video/x-h264", "video/x-h265"].map((type) => `${type},${rate}`).join(";");
  return ` ! ${describeElement("capssetter", { caps })}`;
}
