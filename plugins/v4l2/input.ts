import type { v4l2 } from "drone-camera-manager/native";
import { describeBusy } from "./holders.ts";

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
