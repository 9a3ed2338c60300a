// What the name of a provider's device tells.
import type { MonitoredDevice } from "drone-camera-manager/native";

/** The provider whose cameras the libcamera plugin serves. */
export const LIBCAMERA_PROVIDER = "libcameraprovider";

/** A camera's id. libcamera names a camera by its path in the device tree, whose end tells most. */
export function idOf(displayName: string): string {
  return displayName.toLowerCase().replace(/[^a-z0-9]+/g, "-").slice(-60).replace(/^-|-$/g, "") || "camera";
}

/** The v4l2 plugin serves these, with their controls. libcamera ends a USB camera's name with its vendor and product. */
export function isV4l2(device: MonitoredDevice): boolean {
  const { properties } = device;
  return properties["device.api"] === "v4l2" || "api.v4l2.path" in properties ||
    /-[0-9a-f]{4}:[0-9a-f]{4}$/.test(device.displayName);
}
