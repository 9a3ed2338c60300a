import { NativeError, takeError } from "../glib/error.ts";
import { cString, PointerOut } from "../glib/memory.ts";
import { glib } from "../glib/symbols.ts";
import { gst, gstAnyRelease } from "./symbols.ts";

const OLDEST_MINOR_VERSION = 20;

let started: Promise<void> | undefined;

/** Loads GStreamer and starts GLib's main loop. Call it before anything else here; calling it again is harmless. */
export function startGstreamer(): Promise<void> {
  started ??= start();
  return started;
}

async function start(): Promise<void> {
  if (Number(gstreamerVersion().split(".")[1]) < OLDEST_MINOR_VERSION) {
    throw new NativeError(`GStreamer 1.${OLDEST_MINOR_VERSION} or later is needed, and this is ${gstreamerVersion()}`);
  }
  const error = new PointerOut();
  if (!await gst().gst_init_check(null, null, error.slot)) {
    throw takeError(error) ?? new NativeError("GStreamer did not start");
  }
  // A thread of GLib's own: it takes none of Deno's workers, and does not keep the process alive.
  const loop = glib().g_main_loop_new(null, 0);
  glib().g_thread_unref(glib().g_thread_new(cString("glib-main"), glib().g_main_loop_run_address, loop));
}

/** Such as `1.22.0`. */
export function gstreamerVersion(): string {
  const [major, minor, micro, nano] = [0, 0, 0, 0].map(() => new Uint32Array(1));
  gstAnyRelease().gst_version(major!, minor!, micro!, nano!);
  return `${major}.${minor}.${micro}`;
}

/** The clock on which every frame is stamped: nanoseconds since boot, unaffected by changes of the date. */
export function monotonicNs(): bigint {
  return glib().g_get_monotonic_time() * 1000n;
}

/** The same clock in milliseconds. Unlike `performance.now`, it reads the same on every thread. */
export function monotonicMs(): number {
  return Number(glib().g_get_monotonic_time()) / 1000;
}
