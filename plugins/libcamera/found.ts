import type { Format } from "drone-camera-manager/plugin";
import { basename } from "node:path";

/** libcamera's own element for GStreamer. */
export const ELEMENT = "libcamerasrc";

/** A camera as libcamera lists it. */
export interface FoundCamera {
  id: string;
  /** libcamera's own name, which is the sensor's place in the device tree. */
  name: string;
  formats: Format[];
}

/** The sensor's name, such as `imx708` of `/base/soc/i2c0mux/i2c@1/imx708@1a`. */
export function sensorOf(name: string): string {
  return basename(name).replace(/@[0-9a-f]+$/, "");
}
