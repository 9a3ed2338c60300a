import type { v4l2 } from "drone-camera-manager/native";
import type { DeviceOptions } from "drone-camera-manager/plugin";
import { describeBusy } from "./holders.ts";

/** The input that a camera's options ask for, by name or by index. It is the only option. */
export function inputOption(options: DeviceOptions["options"]): string | number | undefined {
  const { input, ...rest } = options;
  const [unknown] = Object.keys(rest);
  if (unknown !== undefined) throw new Error(`unknown option "${unknown}"; a V4L2 camera has only the option "input"`);
  if (typeof input === "boolean") throw new Error(`the option "input" must be a name or an index, not ${input}`);
  return input;
}

/** Finds an input by its name, in any case, or else by its index. */
export function findInput(path: string, inputs: v4l2.Input[], wanted: string | number): v4l2.Input {
  const text = `${wanted}`.toLowerCase();
  const byName = typeof wanted === "string" ? inputs.find(({ name }) => name.toLowerCase() === text) : undefined;
  const input = byName ?? inputs.find(({ index }) => `${index}` === text);
  if (input) return input;
  const choices = inputs.map(({ index, name }) => `${index} ("${name}")`).join(", ");
  throw new Error(`${path} has no input ${JSON.stringify(wanted)}; it has ${choices || "none"}`);
}

/** Switches to the wanted input, if there is one, and gives all inputs. The formats depend on it, so it comes first. */
export async function prepareInput(node: v4l2.VideoNode, wanted: string | number | undefined): Promise<v4l2.Input[]> {
  const inputs = await node.inputs();
  const current = await node.currentInput();
  const input = wanted === undefined
    ? inputs.find(({ index }) => index === current)
    : findInput(node.path, inputs, wanted);
  if (input && input.index !== current && !await node.selectInput(input.index)) {
    throw new Error(`cannot select the input "${input.name}": ${await describeBusy(node.path)}`);
  }
  // v4l2src does the same when it starts, after which sizes that were read earlier would be wrong.
  if (input?.hasTimings) await node.adoptTimings();
  return inputs;
}
