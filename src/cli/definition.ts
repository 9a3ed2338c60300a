import { BUILT_IN_PLUGINS } from "../../mod.ts";
import { messageOf, StartError } from "../base/errors.ts";
import { showValue } from "../base/issues.ts";
import { createLog } from "../base/log.ts";
import { suggest } from "../base/suggest.ts";
import { excluder, listCameras } from "../camera/discovery.ts";
import { bitrateIsFixed } from "../camera/mode-choice.ts";
import { conform, OpenDevice } from "../camera/open-device.ts";
import type { Plugin } from "../plugin/mod.ts";
import { loadPlugins, pluginFor } from "../camera/plugins.ts";
import { Parameters } from "../model/camera.ts";
import type { Config } from "../config/config.ts";
import { describeCamera } from "../mavlink/parameters/description.ts";
import { loadUserDefinition } from "../mavlink/parameters/user-definition.ts";
import { printable } from "./log.ts";

/** The `definition` command. It opens the camera without starting its video, so a running server is not disturbed. */
export async function definition(config: Config, id: string): Promise<number> {
  const file = config.cameras.get(id)?.mavlink?.definition_file;
  console.log("%s", (file ? (await loadUserDefinition(file)).xml : await generate(config, id)).trimEnd());
  return 0;
}

async function generate(config: Config, id: string): Promise<string> {
  const { plugins, problems } = await loadPlugins([...BUILT_IN_PLUGINS, ...config.plugins], createLog(() => {}));
  for (const problem of problems) console.error(printable(problem));
  const camera = config.cameras.get(id) ?? config.cameraDefaults;
  const source = camera.source ?? await findSource(config, plugins, id);
  try {
    const { signal } = new AbortController();
    await using open = await OpenDevice.open(pluginFor(plugins, source), source, camera.options ?? {}, signal);
    const declared = await open.call("reading the parameters", (device) => device.parameters?.() ?? {});
    const { info: device, formats = [] } = open.device;
    const parameters = conform("parameters", Parameters, declared);
    const stream = camera.stream ?? {};
    return describeCamera({
      id,
      config: camera,
      userDefinition: undefined,
      device,
      formats,
      parameters,
      codec: stream.codec,
      bitrateIsFixed: bitrateIsFixed(camera, stream, open.device, undefined) ?? false,
    }).definition.xml;
  } catch (cause) {
    throw new StartError(`camera "${id}": ${messageOf(cause)}`, { cause });
  }
}

async function findSource(config: Config, plugins: Plugin[], id: string): Promise<string> {
  const excluded = excluder(config.discovery.exclude);
  const listings = (await Promise.all(plugins.map((plugin) => listCameras(plugin, excluded).catch(() => [])))).flat();
  const source = listings.find((listing) => listing.id === id || listing.aliases?.includes(id))?.source;
  if (source) return source;
  if (config.placeholder && id === "test") return "test:";
  const known = [...config.cameras.keys(), ...listings.map(({ id }) => id)].filter((other) => other !== id);
  const hint = suggest(id, known) || '; "camera-manager devices" lists those that are plugged in';
  throw new StartError(`there is no camera ${showValue(id)}${hint}`);
}
