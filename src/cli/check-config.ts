import { BUILT_IN_PLUGINS } from "../../mod.ts";
import { messageOf, StartError } from "../base/errors.ts";
import { createLog } from "../base/log.ts";
import { capturesOf, loadPlugins, pluginFor } from "../camera/plugins.ts";
import { captureNamed } from "../capture/services.ts";
import type { Config } from "../config/config.ts";
import { EncoderChoice } from "../pipeline/encoder-choice.ts";
import { DEFAULT_CODEC } from "../pipeline/profile.ts";
import { definitionProblems } from "./mavlink.ts";

/** The `check-config` command, for a file that has been read: checks what it names against this machine. */
export async function checkConfig(config: Config, file: string): Promise<number> {
  const log = createLog(() => {});
  const { plugins, problems } = await loadPlugins([...BUILT_IN_PLUGINS, ...config.plugins], log);
  const encoders = new EncoderChoice(log);
  const captures = capturesOf(plugins);
  const check = (key: string, test: () => unknown) => {
    try {
      test();
    } catch (error) {
      problems.push(`${key}: ${messageOf(error)}`);
    }
  };
  for (const [id, { source, stream, photo, recording }] of config.cameras) {
    if (source) check(`cameras.${id}.source`, () => pluginFor(plugins, source));
    check(`cameras.${id}.photo.capture`, () => photo?.capture && captureNamed(captures.photo, photo.capture));
    check(
      `cameras.${id}.recording.capture`,
      () => recording?.capture && captureNamed(captures.video, recording.capture),
    );
    const { encoder, codec = DEFAULT_CODEC } = stream ?? {};
    if (encoder) check(`cameras.${id}.stream.encoder`, () => encoders.check(encoder, codec));
  }
  problems.push(...await definitionProblems(config));
  if (problems.length > 0) throw new StartError(problems.map((problem) => `${file}: ${problem}`).join("\n"));
  console.log(`${file} is valid; cameras: ${[...config.cameras.keys()].join(", ") || "those that are found"}`);
  return 0;
}
