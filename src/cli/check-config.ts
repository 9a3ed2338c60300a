import { stringify } from "smol-toml";
import { BUILT_IN_PLUGINS } from "../../mod.ts";
import { messageOf, StartError } from "../base/errors.ts";
import { createLog } from "../base/log.ts";
import { kindFor } from "../camera/outputs.ts";
import { capturesOf, loadPlugins, outputKindsOf, pluginFor, stageKindsOf, stageNamed } from "../camera/plugins.ts";
import { captureNamed } from "../capture/captures.ts";
import type { Config } from "../config/config.ts";
import { descriptionProblem } from "../config/dcm/load.ts";
import { EncoderChoice } from "../pipeline/encoder-choice.ts";
import { DEFAULT_CODEC } from "../pipeline/profile.ts";
import type { Loaded } from "./files.ts";
import { printable } from "./log.ts";
import { definitionProblems } from "./mavlink.ts";

/** The `check-config` command, for a file that has been read: checks what it names against this machine. */
export async function checkConfig(config: Config, file: string): Promise<number> {
  const log = createLog(() => {});
  const { plugins, problems } = await loadPlugins([...BUILT_IN_PLUGINS, ...config.plugins], log);
  const encoders = new EncoderChoice();
  const captures = capturesOf(plugins);
  const check = (key: string, test: () => unknown) => {
    try {
      test();
    } catch (error) {
      problems.push(`${key}: ${messageOf(error)}`);
    }
  };
  const tables = [...config.cameras].map(([id, camera]) => [`cameras.${id}`, camera] as const);
  for (const [table, camera] of [["camera_defaults", config.cameraDefaults] as const, ...tables]) {
    const { source, stream, photo, recording, rtsp_pipeline, outputs = [] } = camera;
    for (const text of outputs) {
      check(`${table}.outputs`, () => {
        const { url, kind: { codecs } } = kindFor(outputKindsOf(plugins), text);
        if (stream?.codec && codecs?.includes(stream.codec) === false) {
          throw new Error(`${url.protocol} cannot carry ${stream.codec}, which stream.codec asks for`);
        }
      });
    }
    const problem = rtsp_pipeline && await descriptionProblem(rtsp_pipeline);
    if (problem) problems.push(`${table}.rtsp_pipeline: ${problem}`);
    for (const name of camera.stages ?? []) check(`${table}.stages`, () => stageNamed(stageKindsOf(plugins), name));
    if (source) check(`${table}.source`, () => pluginFor(plugins, source));
    if (photo?.capture) check(`${table}.photo.capture`, () => captureNamed(captures.photo, photo.capture!));
    if (recording?.capture) check(`${table}.recording.capture`, () => captureNamed(captures.video, recording.capture!));
    const { encoder, codec = DEFAULT_CODEC } = stream ?? {};
    if (encoder) check(`${table}.stream.encoder`, () => encoders.check(encoder, codec));
    const recorded = recording?.codec ?? (codec === "mjpeg" ? DEFAULT_CODEC : codec);
    if (recording?.encoder) check(`${table}.recording.encoder`, () => encoders.check(recording.encoder!, recorded));
  }
  problems.push(...await definitionProblems(config));
  if (problems.length > 0) throw new StartError(problems.map((problem) => `${file}: ${problem}`).join("\n"));
  console.log(`${file} is valid; cameras: ${[...config.cameras.keys()].join(", ") || "those that are found"}`);
  return 0;
}

/** `check-config --toml`: prints what DCM's files come to on this machine. */
export function printToml({ files, translation }: Loaded): number {
  if (!translation) throw new StartError(`${files[0]} is TOML already; --toml translates DCM's files`);
  console.log(
    "%s",
    `# Translated from ${printable(files.join(", ")) || "DCM's defaults"}\n\n${stringify(translation).trimEnd()}`,
  );
  return 0;
}
