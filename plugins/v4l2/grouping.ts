import { basename } from "node:path";
import { usableFormats } from "./formats.ts";
import { realSenseSensor } from "./realsense-nodes.ts";
import { isRockchipSideNode } from "./rockchip-nodes.ts";
import type { NodeFacts } from "./scanner.ts";

// Image processors whose capture nodes give back what was fed to other nodes, and do not say so in their capabilities.
const PROCESSOR_DRIVERS = new Set(["bcm2835-isp", "pispbe", "ipu3-imgu"]);
// For a node that cannot be opened, its name is the only hint.
const NOT_A_CAMERA_NAME = /codec|decode|encode|\b(dec|enc|out)\b|isp\b|pispbe|m2m|meta|output|hevc|rpivid|touch/i;

/** One camera with the nodes that deliver its video. */
export interface FoundCamera {
  /** The main node comes first. */
  nodes: [NodeFacts, ...NodeFacts[]];
  model: string;
  serial?: string;
  /** Where it is plugged in. */
  place: string;
}

/** Why a node can never deliver a camera's video, or undefined if it may. */
export function whyNoVideo({ capability, fourccs }: Pick<NodeFacts, "capability" | "fourccs">): string | undefined {
  if (!capability) return undefined;
  if (capability.memoryToMemory) return "a codec or converter";
  if (capability.touch) return "a touch sensor";
  if (!capability.capture) {
    if (capability.metadata) return "a metadata node";
    return capability.output ? "a video output" : "not a capture node";
  }
  if (usableFormats(fourccs).length > 0) return undefined;
  return `without a format that can be streamed (it has ${fourccs.join(", ") || "none"})`;
}

/**
 * Why discovery leaves a node alone, or undefined if it belongs to a camera. A configured source may still name it.
 *
 * @param all The machine's nodes.
 */
export function whySkipped(node: NodeFacts, all: NodeFacts[] = []): string | undefined {
  const { capability } = node;
  if (isRockchipSideNode(node, all)) return "a further node of a Rockchip camera";
  if (!capability) {
    return !node.usb && NOT_A_CAMERA_NAME.test(node.name ?? "") ? "not a camera, by its name" : undefined;
  }
  const sensor = realSenseSensor(node);
  if (sensor) return `a RealSense ${sensor} node, which the realsense plugin serves`;
  const reason = whyNoVideo(node);
  if (reason) return reason;
  // Older codec drivers claim both directions in place of memory-to-memory. So does a loopback device, rightly.
  if (capability.output && capability.driver !== "v4l2 loopback") return "a codec or converter";
  if (capability.mediaControlled || PROCESSOR_DRIVERS.has(capability.driver)) return "part of an image processor";
  return undefined;
}

/** Joins the nodes of each camera, and leaves out those that are no camera's. */
export function groupNodes(nodes: NodeFacts[]): FoundCamera[] {
  const devices = Map.groupBy(nodes.filter((node) => !whySkipped(node, nodes)), deviceKey);
  return [...devices.values()].flatMap(splitBySensor).map(describeCamera);
}

function deviceKey({ usb, parent, capability, name, path }: NodeFacts): string {
  if (usb) return usb.directory;
  // One platform device may be several cameras, which then differ in their bus or their name.
  return JSON.stringify(capability ? [parent, capability.bus || path, capability.card] : [parent, name ?? path]);
}

/** Nodes that offer the very same formats are the sensors of a stereo camera, or the channels of a capture card. */
function splitBySensor(nodes: NodeFacts[]): FoundCamera["nodes"][] {
  const readable = nodes.filter((node) => node.capability);
  if (readable.length === 0) return [nodes as FoundCamera["nodes"]];
  const cameras: FoundCamera["nodes"][] = [];
  // Where a device has an infrared and a colour sensor, the infrared one is the one that offers grey.
  const grey = (node: NodeFacts) => Number(node.fourccs.includes("GREY"));
  for (const node of readable.toSorted((a, b) => grey(a) - grey(b))) {
    const camera = cameras.find((joined) => joined.every((other) => `${other.fourccs}` !== `${node.fourccs}`));
    if (camera) camera.push(node);
    else cameras.push([node]);
  }
  return cameras;
}

/** Names the camera that has these nodes. */
export function describeCamera(nodes: FoundCamera["nodes"]): FoundCamera {
  const { usb, capability, name, parent, path } = nodes[0];
  return {
    nodes,
    // The names in sysfs come first for USB, so that the id is the same while the node cannot be opened.
    model: (usb ? usb.model ?? name : undefined) ?? (capability?.card || name || "Camera"),
    serial: usb?.serial,
    place: usb?.port ?? (capability?.bus || basename(parent ?? path)),
  };
}
