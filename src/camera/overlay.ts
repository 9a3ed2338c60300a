import type { TelemetrySlot } from "../capture/telemetry.ts";
import { fillOverlay, type OverlayField } from "../model/overlay.ts";

/** Stands for a value that is not known at present. */
const UNKNOWN = "-";

/** What an overlay shows of its camera. */
export interface OverlaySubject {
  id: string;
  name: string;
  zoom: number;
}

/** An overlay's text as it reads now. Times are UTC, as those of photos are. */
export function overlayText(
  overlay: string,
  camera: OverlaySubject,
  telemetry: Pick<TelemetrySlot, "poseNow" | "utcMsAt">,
): string {
  const { position, attitude } = telemetry.poseNow(camera.id);
  const time = new Date(telemetry.utcMsAt()).toISOString();
  const values: Record<OverlayField, string | undefined> = {
    time: time.slice(11, 19),
    date: time.slice(0, 10),
    camera: camera.id,
    name: camera.name,
    latitude: position?.latitude.toFixed(6),
    longitude: position?.longitude.toFixed(6),
    altitude_m: position?.altitude_m.toFixed(1),
    relative_altitude_m: position?.relative_altitude_m?.toFixed(1),
    yaw_deg: attitude && `${Math.round(attitude.yaw_deg) % 360}`,
    pitch_deg: attitude && `${Math.round(attitude.pitch_deg)}`,
    roll_deg: attitude && `${Math.round(attitude.roll_deg)}`,
    zoom: camera.zoom.toFixed(1),
  };
  return fillOverlay(overlay, (field) => values[field] ?? UNKNOWN);
}
