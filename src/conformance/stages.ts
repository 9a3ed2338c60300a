// The server goes on without a stage that fails, so a good photo or recording does not prove that a stage works.
import type { Camera } from "../camera/camera.ts";
import { inputOf, lastPictureOf } from "../capture/photo/convert.ts";
import { failureText } from "../pipeline/lifetime.ts";
import { descriptionsOf } from "../pipeline/stages/plugin.ts";
import type { Picture } from "../plugin/capture.ts";
import type { StageInput, StageKind } from "../plugin/stage.ts";
import { type Check, insist, startRecording } from "./check.ts";

/** A plugin's stage, and the options of the camera that uses it. */
export interface StageUnderTest {
  name: string;
  kind: StageKind;
  options: StageInput["options"];
}

/** Checks that photos and video pass through a stage. The camera must be ready, and have it among its `stages`. */
export async function checkStage(camera: Camera, stage: StageUnderTest, check: Check): Promise<void> {
  await check(`its stage ${stage.name} works on a photo`, async () => {
    const { width, height } = camera.stream.sourceMode!;
    await tryOnStill(stage, width, height);
    await camera.photos.take();
  });
  await check(`its stage ${stage.name} works on video`, async () => {
    // The stream reports its stages only while somebody takes its frames.
    await startRecording(camera);
    const status = camera.streamStatus().stages.find(({ kind }) => kind === "plugin");
    await camera.recorder.stop();
    insist(status, "the stream does not pass through it");
    insist(status.left_out === null, `it was left out: ${status.left_out}`);
  });
}

/** Tries the stage's descriptions in turn, as a photo does. If none works, it throws what is wrong with each. */
async function tryOnStill({ name, kind, options }: StageUnderTest, width: number, height: number): Promise<void> {
  const still = await lastPictureOf(
    `videotestsrc num-buffers=1 ! video/x-raw,format=I420,width=${width},height=${height}`,
  );
  const answer = kind.describe({ width, height, options });
  const ownDescriptions = [answer].flat();
  const descriptions = descriptionsOf({ name, describe: () => answer }, { width, height });
  const problems: string[] = [];
  for (const [index, description] of descriptions.entries()) {
    try {
      await lastPictureOf(description, inputOf(still));
      return;
    } catch (error) {
      const own = ownDescriptions[index]!;
      problems.push(`"${own}": ${await sizeChangeOf(own, still) ?? failureText(error)}`);
    }
  }
  throw new Error(problems.join("; "));
}

/** GStreamer reports a wrong size only as a failure to link or negotiate, so this runs it with the size left free. */
async function sizeChangeOf(description: string, still: Picture): Promise<string | undefined> {
  const result = await lastPictureOf(`videoconvert ! ${description} ! videoconvert`, inputOf(still))
    .catch(() => undefined);
  if (!result || (result.width === still.width && result.height === still.height)) return undefined;
  return `it changes the size from ${still.width}x${still.height} to ${result.width}x${result.height}`;
}
