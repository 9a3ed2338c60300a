import { describeElement, fraction } from "../../native/mod.ts";
import type { Converter } from "../boards/board.ts";
import { type Frames, isGrey, rawCaps, withColorimetry } from "../frames.ts";
import { hardwareConverters, importingFirst, takesMemory } from "../hardware.ts";
import type { Profile } from "../profile.ts";
import type { Candidate, Job } from "../step.ts";

/** Shapes that differ by less than this share count as the same. */
const SHAPE_TOLERANCE = 0.02;

/** Brings frames to a profile's size. Those that its rate leaves out are dropped first. */
export function scaleJob(input: Frames, profile: Profile, isDmaBuf = false): Job | undefined {
  const { width, height, fps } = profile;
  if (width === input.width && height === input.height) return undefined;
  const output: Frames = { ...input, width, height, fps, pixelAspect: "1/1", isMislabelled: undefined };
  const describe = (scaler: string, memory: string | undefined) =>
    [...describeRate(input, fps), scaler, `${rawCaps(memory)},width=${width},height=${height},pixel-aspect-ratio=1/1`]
      .join(" ! ");
  const inHardware = ({ element, gives, imports, exports }: Converter): Candidate[] =>
    importingFirst({ imports }, isDmaBuf && input, (further) => ({
      name: element,
      output: { ...output, pixel_format: undefined, memory: gives, madeBy: element },
      takesDeviceMemory: takesMemory(element, input.memory),
      givesDmaBuf: exports?.(output),
      describe: () => describe(`${input.memory ? "" : "videoconvert ! "}${describeElement(element, further)}`, gives),
    }));
  const hardware = suitsHardware(input, profile) ? hardwareConverters() : [];
  const inSoftware = {
    name: "videoscale",
    output,
    relabel: (caps: string) => withColorimetry(caps, input),
    describe: () => describe("videoscale", undefined),
  };
  return {
    kind: "scale",
    input,
    settings: [width, height, fps, describeRate(input, fps)],
    candidates: [...hardware.flatMap(inHardware), inSoftware],
  };
}

/** Whether hardware may scale the frames. It stretches a picture of another shape, where videoscale adds bars. */
export function suitsHardware(input: Frames, { width, height }: Profile): boolean {
  return input.pixelAspect === "1/1" && !isGrey(input) &&
    Math.abs(width / height / (input.width / input.height) - 1) < SHAPE_TOLERANCE;
}

/** The elements that drop frames down to that rate, if it is not the input's, and that put it into their caps. */
export function describeRate(input: Frames, fps: number): string[] {
  const label = (rate: number) => `capssetter caps="video/x-raw,framerate=${fraction(rate)}"`;
  if (fps === input.fps) return input.isMislabelled ? [label(fps)] : [];
  const dropping = [
    "videorate drop-only=true skip-to-first=true",
    `${rawCaps(input.memory)},framerate=${fraction(fps)}`,
  ];
  // videorate refuses to reach a rate by dropping frames if their caps tell a lower one, or none.
  return input.fps && !input.isMislabelled ? dropping : [label(1000), ...dropping];
}
