import { join } from "node:path";
import { Child } from "../child.ts";
import { describeSource, ENCODER, type Workload } from "../workload.ts";
import type { StartServer } from "./server.ts";

const ROOT = join(import.meta.dirname!, "../..");

/** camera-manager, run by scripts/start. */
export const startProduct: StartServer = async ({ workload, programs, folder, cleanup }) => {
  const file = join(folder, "camera-manager.toml");
  await Deno.writeTextFile(file, configuration(workload));
  const { http, rtsp } = freeAddresses();
  const args = ["-c", file, "--data-dir", join(folder, "data"), "--http", http, "--rtsp", rtsp, "--no-avahi"];
  if (workload.mavlink) args.push("--mavlink", "udpin:127.0.0.1:0");
  const process = cleanup.use(new Child("camera-manager", join(ROOT, "scripts/start"), args, programs.env));
  const cameraUrl = `http://${http}/api/v1/cameras/bench`;
  await process.waitFor("ready camera", async () => await cameraState(cameraUrl) === "ready" || undefined);
  return { process, rtspUrl: `rtsp://${rtsp}/bench`, cameraUrl, dataDir: join(folder, "data") };
};

function configuration(workload: Workload): string {
  return `
    [discovery]
    enabled = false
    [cameras.bench]
    source = "gst:${describeSource(workload)}"
    [cameras.bench.stream]
    bitrate_kbps = ${workload.bitrateKbps}
    encoder = "${ENCODER}"
  `;
}

function freeAddresses(): { http: string; rtsp: string } {
  using http = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  using rtsp = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return { http: `127.0.0.1:${http.addr.port}`, rtsp: `127.0.0.1:${rtsp.addr.port}` };
}

/** Undefined until the server answers. */
async function cameraState(url: string): Promise<string | undefined> {
  const response = await fetch(url, { signal: AbortSignal.timeout(5_000) }).catch(() => undefined);
  return (await response?.json())?.state;
}
