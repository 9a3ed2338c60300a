import { DRM_LAYOUT, type Frames, isGrey, rawCaps } from "../frames.ts";
import { hardwareConverters, takesMemory } from "../hardware.ts";
import type { Candidate, Job } from "../step.ts";

/** Mapping such a frame gives a handle, and no pixels. */
const OPAQUE_MEMORIES = ["NVMM"];

/** Copies frames out of device memory, for a stage or a branch that cannot take them there. */
export function downloadJob(input: Frames): Job | undefined {
  if (!input.memory) return undefined;
  const converters = hardwareConverters().filter(({ element }) => takesMemory(element, input.memory));
  const inHardware = converters.map(({ element }): Candidate => ({
    name: element,
    output: copied(input, element),
    takesDeviceMemory: true,
    describe: () => `${element} ! ${rawCaps(undefined)},format={I420,NV12}`,
  }));
  const canBeMapped = !OPAQUE_MEMORIES.includes(input.memory) && input.pixel_format !== DRM_LAYOUT;
  const others = canBeMapped ? [byMapping(input)] : [];
  const candidates = [...inHardware, ...others];
  return { kind: "download", input, candidates: candidates.length > 0 ? candidates : [impossible(input)] };
}

/** Most device memory can be read like any other, once its caps no longer say what it is. */
function byMapping(input: Frames): Candidate {
  return {
    name: "videoconvert",
    output: { ...copied(input, "videoconvert"), pixel_format: isGrey(input) ? input.pixel_format : undefined },
    takesDeviceMemory: true,
    relabel: (caps) =>
      caps.replace(/^video\/x-raw\([^)]*\)/, rawCaps(undefined)).replace(/, drm-format=[^,]*/, "")
        .replace(DRM_LAYOUT, input.pixel_format ?? ""),
    describe: () => `videoconvert ! ${rawCaps(undefined)},format=${otherFormat(input)}`,
  };
}

/** Only a change of format makes videoconvert copy, which frees the device's buffer and drops its rows' padding. */
function otherFormat(input: Frames): string {
  const { pixel_format = "" } = input;
  if (isGrey(input)) return pixel_format;
  if (/RGB|BGR/.test(pixel_format)) return pixel_format === "RGB" ? "BGR" : "RGB";
  return pixel_format === "I420" ? "NV12" : "I420";
}

function impossible(input: Frames): Candidate {
  return {
    name: "download",
    output: copied(input, "nothing"),
    takesDeviceMemory: true,
    describe() {
      throw new Error(`no installed element copies frames out of ${input.memory} memory`);
    },
  };
}

function copied(input: Frames, madeBy: string): Frames {
  return { ...input, pixel_format: undefined, memory: undefined, madeBy };
}
