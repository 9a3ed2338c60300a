import type { NodeFacts } from "./scanner.ts";

/** Whether a node belongs to a RealSense camera, by any of its names. The kernel's own is cut to 31 characters. */
export function isRealSense({ usb, name, capability }: Pick<NodeFacts, "usb" | "name" | "capability">): boolean {
  return [usb?.model, name, capability?.card].some((text) => /realsense/i.test(text ?? ""));
}

/** The sensor behind a node that is the `realsense` plugin's. A colour node has none, and is served like any webcam. */
export function realSenseSensor(node: NodeFacts): "depth" | "infrared" | undefined {
  if (!isRealSense(node)) return undefined;
  if (node.fourccs.includes("Z16 ")) return "depth";
  return node.fourccs.includes("Y8I ") || node.fourccs.includes("GREY") ? "infrared" : undefined;
}
