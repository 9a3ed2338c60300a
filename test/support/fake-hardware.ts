import { output, tempFolder } from "./process.ts";
import { fixture } from "./server.ts";

/** Builds the GStreamer plugin of test/fixtures/hardware.c, and gives the environment in which a server finds it. */
export async function fakeHardware() {
  const folder = await tempFolder();
  const flags = (await output("pkg-config", "--cflags", "--libs", "gstreamer-1.0")).trim().split(/\s+/);
  await output(
    "gcc",
    "-shared",
    "-fPIC",
    "-o",
    `${folder.path}/libgstfakehardware.so`,
    fixture("hardware.c"),
    ...flags,
  );
  return { ...folder, env: { GST_PLUGIN_PATH: folder.path, GST_REGISTRY: `${folder.path}/registry.bin` } };
}
