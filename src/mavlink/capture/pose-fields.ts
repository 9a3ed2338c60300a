import { quaternionOf } from "../../capture/geo/rotation.ts";
import type { Pose } from "../../capture/telemetry.ts";

/** MAVLink's "unknown" for a coordinate. 0 would put a marker into the Gulf of Guinea. */
export const UNKNOWN = 2 ** 31 - 1;

/** A pose in MAVLink's units. */
export function poseFields(
  { position, attitude }: Pose,
): { lat: number; lon: number; alt: number; relativeAlt: number; q: number[] } {
  const scaled = (value: number | undefined, scale: number) =>
    value === undefined ? UNKNOWN : Math.max(-UNKNOWN, Math.min(UNKNOWN, Math.round(value * scale)));
  return {
    lat: scaled(position?.latitude, 1e7),
    lon: scaled(position?.longitude, 1e7),
    alt: scaled(position?.altitude_m, 1000),
    relativeAlt: scaled(position?.relative_altitude_m, 1000),
    q: attitude ? quaternionOf(attitude) : [NaN, NaN, NaN, NaN],
  };
}
