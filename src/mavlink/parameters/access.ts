// Reads and writes the setting behind each entry of the table.
import * as v from "valibot";
import { Refusal } from "../../base/errors.ts";
import { explainIssues } from "../../base/issues.ts";
import { StreamChange } from "../../model/stream.ts";
import type { CameraComponent } from "../camera-component.ts";
import { type Entry, packSize, unpackSize, wireValue } from "./table.ts";
import type { Value } from "./values.ts";

type Settings = Pick<CameraComponent, "camera" | "mode">;

/** Gives a function for the values as they are now. It asks the device nothing. */
export function presentValues({ camera, mode }: Settings): (entry: Entry) => Value {
  const { known } = camera.parameters;
  const { width, height, bitrate_kbps, settings } = camera.streamStatus();
  return ({ source, default: standard }) => {
    if (source === "mode") return mode.value;
    if (source === "bitrate") return bitrate_kbps ?? 0;
    if (source === "size") return settings.width || settings.height ? packSize(width ?? 0, height ?? 0) : 0;
    const declaration = known[source.device];
    return declaration?.value === undefined ? standard : wireValue(declaration, declaration.value);
  };
}

/** Whether writing the value would change nothing. That is never so for a movement, such as a relative pan. */
export function holdsValue(settings: Settings, entry: Entry, value: Value): boolean {
  const { source } = entry;
  const declaration = typeof source === "object" ? settings.camera.parameters.known[source.device] : undefined;
  return value === presentValues(settings)(entry) && (declaration?.type === "button" || !declaration?.momentary);
}

/** Changes the setting behind an entry. It refuses a value that the setting cannot take. */
export async function writeValue({ camera, mode }: Settings, { source }: Entry, value: Value): Promise<void> {
  if (typeof source === "object") {
    await camera.parameters.set({ [source.device]: typeof value === "bigint" ? String(value) : value });
    return;
  }
  if (typeof value !== "number") throw new Refusal("invalid", "expected a number");
  if (source === "mode") return mode.set(value);
  const size = value === 0 ? { width: null, height: null } : unpackSize(value);
  const change = v.safeParse(StreamChange, source === "size" ? size : { bitrate_kbps: value === 0 ? null : value });
  if (!change.success) {
    const problems = explainIssues(StreamChange, change.issues).map(({ path, problem }) => `${path}: ${problem}`);
    throw new Refusal("invalid", problems.join("; "));
  }
  await camera.changeStream(change.output);
}
