// Completes a camera's table with the defaults and with absolute paths.
import type { CameraConfig } from "./schema.ts";

/** Lays a camera's table over `[camera_defaults]`, key by key. */
export function withDefaults(camera: CameraConfig, defaults: CameraConfig): CameraConfig {
  const merged: Record<string, unknown> = { ...defaults, ...camera };
  for (const [key, table] of Object.entries(defaults)) {
    if (typeof table === "object" && !Array.isArray(table)) merged[key] = { ...table, ...merged[key] as object };
  }
  return merged;
}

/** Makes the paths of `copy_to` absolute. */
export function withCopyPaths(camera: CameraConfig, absolute: (path: string) => string): CameraConfig {
  const { photo, recording } = camera;
  return {
    ...camera,
    ...photo?.copy_to && { photo: { ...photo, copy_to: absolute(photo.copy_to) } },
    ...recording?.copy_to && { recording: { ...recording, copy_to: absolute(recording.copy_to) } },
  };
}
