// One provider of devices by itself, for a library that should not be loaded whenever any device is looked for.
import { cString, takeList } from "../glib/memory.ts";
import { gobject } from "../glib/symbols.ts";
import { MonitoredDevice } from "./device-monitor.ts";
import { gst } from "./symbols.ts";

/** Keeps every `DeviceMonitor` of this process from starting a provider, such as `libcameraprovider`. */
export function hideProvider(name: string): void {
  const factory = gst().gst_device_provider_factory_find(cString(name));
  if (!factory) return;
  gst().gst_plugin_feature_set_rank(factory, 0);
  gobject().g_object_unref(factory);
}

/** Lends each device of one provider to `read`, and gives the results. A provider that is not installed has none. */
export async function providedDevices<T>(
  name: string,
  read: (device: MonitoredDevice) => T | Promise<T>,
): Promise<T[]> {
  const provider = await gst().gst_device_provider_factory_get_by_name(cString(name));
  if (!provider) return [];
  using owned = new DisposableStack();
  owned.defer(() => gobject().g_object_unref(provider));
  const devices = takeList(await gst().gst_device_provider_get_devices(provider))
    .map((pointer) => owned.use(new MonitoredDevice(pointer)));
  const results: T[] = [];
  for (const device of devices) results.push(await read(device));
  return results;
}
