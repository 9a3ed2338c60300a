import type { Camera } from "../camera/camera.ts";
import type { Plugin, PluginFactory } from "../plugin/mod.ts";
import type { OpenOutput, OutputKind } from "../plugin/streaming.ts";
import { type Check, insist, until } from "./check.ts";

/** Checks that each of a plugin's kinds of output takes video. `urls` must hold one for each. */
export async function checkOutputs(camera: Camera, plugin: Plugin, urls: string[], check: Check): Promise<void> {
  for (const [scheme, kind] of Object.entries(plugin.outputs ?? {})) {
    await check(`its output ${scheme}: sends`, async () => {
      const url = urls.find((url) => url.startsWith(`${scheme}:`));
      insist(url, "give checkPlugin a URL for it in outputs");
      const { id } = await camera.outputs.add(url);
      const output = () => camera.outputs.list().find((output) => output.id === id)!;
      // Raw frames go to this computer, so there is no distant receiver that may only be slow to come up.
      const finalStates = kind.raw ? ["sending", "error"] : ["sending"];
      await until(() => finalStates.includes(output().state), () => output().reason);
      insist(output().state === "sending", `${output().reason}`);
      await camera.outputs.remove(id);
    });
  }
}

/**
 * Gives the plugin with outputs that always ask for frames. One that asks only while it has a reader counts as sending
 * while it has none, and so would pass without a frame having entered its description.
 */
export function withEagerOutputs(factory: PluginFactory): PluginFactory {
  return async (host) => {
    const plugin = await factory(host);
    if (!plugin.outputs) return plugin;
    const kinds = Object.entries(plugin.outputs).map(([scheme, kind]): [string, OutputKind] => [
      scheme,
      overriding(kind, { open: async (target) => eager(await kind.open(target)) }),
    ]);
    return overriding(plugin, { outputs: Object.fromEntries(kinds) });
  };
}

function eager(output: OpenOutput): OpenOutput {
  if (!output.start) return output;
  return overriding(output, {
    async start(demand) {
      await output.start!(() => {});
      demand(true);
    },
    // Without a reader it may send nothing and then block. With these two, the first frame that it takes is enough.
    progress: undefined,
    seamless: true,
  });
}

/** Like `{ ...original, ...changes }`, but it also works for an instance of a class, whose methods need their `this`. */
function overriding<T extends object>(original: T, changes: Partial<T>): T {
  return new Proxy(changes as T, {
    has: (_, key) => key in original,
    get(_, key) {
      if (Object.hasOwn(changes, key)) return Reflect.get(changes, key);
      const member = Reflect.get(original, key);
      return typeof member === "function" ? member.bind(original) : member;
    },
  });
}
