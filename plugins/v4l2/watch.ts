import type { PluginHost } from "drone-camera-manager/plugin";
import { basename } from "node:path";
import { isVideoNode } from "./scanner.ts";

// A camera's nodes appear one after another; one listing should see them all.
const SETTLE_MS = 150;

/**
 * Calls `changed` when video nodes come, go or change their permissions. GstDeviceMonitor hears nothing without udev,
 * and does not say so, so the nodes themselves are watched as well.
 */
export function watchNodes(host: PluginHost, changed: () => void, signal: AbortSignal): void {
  if (signal.aborted) return;
  let timer: ReturnType<typeof setTimeout> | undefined;
  const notice = () => {
    if (timer !== undefined || signal.aborted) return;
    timer = setTimeout(() => {
      timer = undefined;
      changed();
    }, SETTLE_MS);
  };
  const stopped = new Promise<void>((resolve) => signal.addEventListener("abort", () => resolve(), { once: true }));
  stopped.then(() => clearTimeout(timer));

  watchDirectory(notice, stopped).catch((error) => host.log.warn(`cannot watch /dev for cameras: ${error.message}`));
  // Not awaited: the monitor opens every node as it starts, and one of them may hang.
  watchMonitor(host, notice, stopped).catch((error) =>
    host.log.warn(`cannot start a device monitor: ${error.message}`)
  );
}

async function watchDirectory(notice: () => void, stopped: Promise<void>): Promise<void> {
  const watcher = Deno.watchFs("/dev", { recursive: false });
  stopped.then(() => watcher.close()).catch(() => {/* It has closed itself after an error. */});
  for await (const { kind, paths, flag } of watcher) {
    // Listing opens the nodes, so taking an access for a change would list for ever.
    if (flag === "rescan" || kind !== "access" && paths.some((path) => isVideoNode(basename(path)))) notice();
  }
}

async function watchMonitor(host: PluginHost, notice: () => void, stopped: Promise<void>): Promise<void> {
  const filters = [{ classes: "Video/Source" }];
  await using _monitor = await host.native.DeviceMonitor.start({ filters, onChange: notice });
  await stopped;
}
