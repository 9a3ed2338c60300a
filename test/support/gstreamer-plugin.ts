import { output, tempFolder } from "./process.ts";
import { fixture } from "./server.ts";

/** Builds the GStreamer plugin of test/fixtures/NAME.c, and gives the environment in which a server finds it. */
export async function buildPlugin(name: string) {
  const folder = await tempFolder();
  const flags = (await output("pkg-config", "--cflags", "--libs", "gstreamer-video-1.0", "gstreamer-allocators-1.0"))
    .trim().split(/\s+/);
  await output("gcc", "-shared", "-fPIC", "-o", `${folder.path}/libgst${name}.so`, fixture(`${name}.c`), ...flags);
  return { ...folder, env: { GST_PLUGIN_PATH: folder.path, GST_REGISTRY: `${folder.path}/registry.bin` } };
}
