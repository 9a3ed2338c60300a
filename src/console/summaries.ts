// The state of the drone's parts, each in a few words.
import type { Gps, Mavlink, Storage } from "../client/mod.ts";
import { LOW_STORAGE_BYTES } from "../model/limits.ts";
import { bytes } from "./format.ts";
import type { Tone } from "./parts/facts.tsx";

/** A state in a few words, and its colour. */
export interface Summary {
  tone: Tone;
  text: string;
}

const FIXES: Record<NonNullable<Gps["fix"]>, string> = {
  no_gps: "No GPS",
  no_fix: "No fix",
  "2d": "2D fix",
  "3d": "3D fix",
  dgps: "DGPS",
  rtk_float: "RTK float",
  rtk_fixed: "RTK fixed",
  static: "Static",
  ppp: "PPP",
};

/** The kind of fix, and the number of satellites. */
export function gpsSummary({ enabled, gps }: Mavlink): Summary {
  if (!gps) return { tone: enabled ? "wary" : "off", text: "No GPS" };
  const text = gps.fix ? FIXES[gps.fix] : "Position";
  return { tone: gps.position ? "good" : "wary", text: gps.satellites ? `${text} · ${gps.satellites}` : text };
}

/** The worst that is true of the links and the autopilot. */
export function mavlinkSummary({ enabled, autopilot, links }: Mavlink): Summary {
  if (!enabled) return { tone: "off", text: "MAVLink off" };
  if (links.some(({ state }) => state === "down")) return { tone: "bad", text: "Link down" };
  if (autopilot && links.some(({ silence }) => silence)) return { tone: "wary", text: "Link silenced" };
  return autopilot ? { tone: "good", text: "Autopilot" } : { tone: "wary", text: "No autopilot" };
}

/** The space that is left, or why nothing can be stored. */
export function storageSummary({ state, available_bytes, fallback }: Storage): Summary {
  if (state === "ready" && fallback) return { tone: "wary", text: `Fallback, ${bytes(available_bytes)}` };
  if (state === "ready") {
    return { tone: available_bytes < LOW_STORAGE_BYTES ? "wary" : "good", text: bytes(available_bytes) };
  }
  return { tone: "bad", text: { full: "Disk full", read_only: "Read only", unavailable: "No disk" }[state] };
}
