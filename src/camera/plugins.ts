import { pathToFileURL } from "node:url";
import * as v from "valibot";
import { messageOf } from "../base/errors.ts";
import type { Log } from "../base/log.ts";
import { suggest } from "../base/suggest.ts";
import { within } from "../base/time.ts";
import * as native from "../native/mod.ts";
import { conform, PLUGIN_TIMEOUT_MS } from "./open-device.ts";
import type { Plugin, PluginFactory } from "./plugin.ts";

const Declared = v.object({ name: v.string(), schemes: v.array(v.string()), create: v.function() });

/** The plugins that loaded, and why the others did not. */
export interface LoadedPlugins {
  plugins: Plugin[];
  problems: string[];
}

/** Loads plugins from their factories or paths. One that fails costs only its own cameras. */
export async function loadPlugins(entries: (PluginFactory | string)[], log: Log): Promise<LoadedPlugins> {
  await native.startGstreamer();
  const problems: string[] = [];
  const plugins = await Promise.all(entries.map(async (entry) => {
    let name = typeof entry === "string" ? entry : entry.name;
    const write = (level: keyof Omit<Log, "child">) => (message: string) => log[level](`${name}: ${message}`);
    const pluginLog = { debug: write("debug"), info: write("info"), warn: write("warn"), error: write("error") };
    try {
      return await within(PLUGIN_TIMEOUT_MS, "loading", async () => {
        const factory = typeof entry === "string" ? (await import(pathToFileURL(entry).href)).default : entry;
        if (typeof factory !== "function") throw new Error("its default export must be a function");
        const plugin: Plugin = await factory({ log: pluginLog, native });
        name = conform("result", Declared, plugin).name;
        return plugin;
      });
    } catch (error) {
      problems.push(`cannot load the plugin ${name}: ${messageOf(error)}`);
    }
  }));
  return { plugins: plugins.filter((plugin) => plugin !== undefined), problems };
}

/** The plugin that opens a source. A later one takes a scheme from an earlier one. */
export function pluginFor(plugins: Plugin[], source: string): Plugin {
  const [scheme = ""] = source.split(":");
  const plugin = plugins.findLast(({ schemes }) => schemes.includes(scheme));
  if (plugin) return plugin;
  const known = plugins.flatMap(({ schemes }) => schemes);
  throw new Error(`no plugin opens "${scheme}:" sources${suggest(scheme, known) || `; there are ${known.join(", ")}`}`);
}
