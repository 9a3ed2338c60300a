import { describeElement, ElementFactory, type Mode } from "../../native/mod.ts";
import type { Decoder } from "../boards/board.ts";
import { type Frames, rawCaps } from "../frames.ts";
import { hardwareDecoders, importingFirst } from "../hardware.ts";
import type { Candidate, Job } from "../step.ts";

/** From a source's compressed frames to raw ones. */
export function decodeJob(input: Frames, isDmaBuf = false): Job | undefined {
  if (input.encoding === "raw") return undefined;
  const decoded = (madeBy: string, memory?: string): Frames => ({ ...input, encoding: "raw", memory, madeBy });
  const inHardware = ({ element, gives, properties, imports, exports }: Decoder): Candidate[] =>
    importingFirst({ imports }, isDmaBuf && input, (further) => ({
      name: element,
      output: decoded(element, gives),
      givesDmaBuf: exports?.(input),
      describe: () =>
        `${describeElement(element, { ...properties?.[input.encoding], ...further })} ! ${rawCaps(gives)}`,
    }));
  const description = describeSoftwareDecoder(input);
  const name = description.split(" ")[0]!;
  const inSoftware = { name, output: decoded(name), describe: () => description };
  return { kind: "decode", input, candidates: [...hardwareDecoders(input.encoding).flatMap(inHardware), inSoftware] };
}

/** The decoder that is always there. */
export function describeSoftwareDecoder({ encoding }: Mode): string {
  // By default one damaged JPEG, as loose USB cables give, ends the pipeline.
  if (encoding === "jpeg") return "jpegdec max-errors=-1";
  if (encoding === "h264" && !ElementFactory.exists("avdec_h264") && ElementFactory.exists("openh264dec")) {
    return "openh264dec";
  }
  // Each thread that works on whole frames would hold one back.
  return `avdec_${encoding} thread-type=slice output-corrupt=false`;
}
