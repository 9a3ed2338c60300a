// Rockchip's own kernel gives one sensor up to twenty nodes, and marks none of them as part of an image processor. The
// receiver, rkcif, has one for each channel of the cable, and the processor, rkisp, one for each of its outputs.
import type { NodeFacts } from "./scanner.ts";

const ANY = /^(rkisp1?|rkvpss|rkcif|stream_cif)([_-]|$)/;
const PROCESSED = /^rkisp1?_mainpath$/;
const FIRST_CHANNEL = /^(stream_cif(_dvp|_(mipi|dvp)_id0)?|rkcif)$/;

/**
 * Whether a node is one of a Rockchip camera's other than that of its picture. That is the processor's main path. On a
 * board that runs no processor, the sensor makes the picture itself, and it is the receiver's first channel.
 */
export function isRockchipSideNode(node: NodeFacts, all: NodeFacts[]): boolean {
  const name = nameOf(node);
  if (node.usb || !ANY.test(name) || PROCESSED.test(name)) return false;
  return !FIRST_CHANNEL.test(name) || all.some((other) => PROCESSED.test(nameOf(other)));
}

function nameOf({ name, capability }: NodeFacts): string {
  return name ?? capability?.card ?? "";
}
