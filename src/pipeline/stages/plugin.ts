import { messageOf } from "../../base/errors.ts";
import type { StageInput } from "../../plugin/stage.ts";
import type { Frames } from "../frames.ts";
import type { Candidate, Job } from "../step.ts";

/** A plugin's stage, as one camera uses it. */
export interface PluginStage {
  name: string;
  /** The plugin's own answer, which may be of any type. It throws if there is no such stage. */
  describe(frames: Omit<StageInput, "options">): unknown;
}

/** A plugin's work on the picture. */
export function pluginJob(input: Frames, stage: PluginStage): Job {
  const candidateFor = (variant: string, describe: () => string): Candidate => ({
    name: stage.name,
    variant,
    output: { ...input, pixel_format: undefined, madeBy: `${stage.name} ${variant}` },
    describe,
  });
  let candidates: Candidate[];
  try {
    candidates = descriptionsOf(stage, input).map((description) => candidateFor(description, () => description));
  } catch (error) {
    // It then fails as any other candidate does, so the stage is left out and the cause is logged.
    candidates = [candidateFor(messageOf(error), () => {
      throw error;
    })];
  }
  return { kind: "plugin", input, optional: true, candidates };
}

/** The stage's candidates, each from raw video in any pixel format to raw video of the same size. */
export function descriptionsOf(stage: PluginStage, { width, height, fps }: Omit<StageInput, "options">): string[] {
  const descriptions = [stage.describe({ width, height, fps })].flat();
  if (descriptions.length === 0 || !descriptions.every((text) => typeof text === "string" && text.trim())) {
    throw new Error("the plugin must give a GStreamer description, or a list of them");
  }
  return descriptions.map((text) =>
    `videoconvert ! ${text} ! videoconvert ! video/x-raw,width=${width},height=${height}`
  );
}
