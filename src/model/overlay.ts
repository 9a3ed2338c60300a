// The text that is drawn on video, such as "{time} {relative_altitude_m} m".
import * as v from "valibot";
import { described } from "./fields.ts";
import { declared, type Schema } from "./schema.ts";

const MAX_OVERLAY_LENGTH = 200;

/** The names that may stand between braces in an overlay. */
export const OVERLAY_FIELDS = [
  "time",
  "date",
  "camera",
  "name",
  "latitude",
  "longitude",
  "altitude_m",
  "relative_altitude_m",
  "yaw_deg",
  "pitch_deg",
  "roll_deg",
  "zoom",
] as const;
/** The name of a value that an overlay can show. */
export type OverlayField = typeof OVERLAY_FIELDS[number];

/** A doubled brace, which stands for itself; a field; or a brace that is neither. */
const TOKEN = /\{\{|\}\}|\{([^{}]*)\}|[{}]/g;

/** Replaces each field of an overlay that has been checked. Values are not searched for further fields. */
export function fillOverlay(overlay: string, valueOf: (field: OverlayField) => string): string {
  return overlay.replace(TOKEN, (token, field) => field === undefined ? token[0]! : valueOf(field));
}

/** Says what was expected in place of a wrong overlay. Gives undefined for a right one. */
function expectedOf(overlay: string): string | undefined {
  if (overlay.length > MAX_OVERLAY_LENGTH) return `at most ${MAX_OVERLAY_LENGTH} characters`;
  if (/[^\P{Cc}\n]/u.test(overlay)) return "text with no control characters but line breaks";
  for (const [token, field] of overlay.matchAll(TOKEN)) {
    if (token.length === 1) return `text in which a lone ${token} is written as ${token}${token}`;
    if (field === undefined || OVERLAY_FIELDS.some((known) => known === field)) continue;
    return `text whose fields are among ${OVERLAY_FIELDS.map((known) => `{${known}}`).join(", ")}, and not ${token}`;
  }
}

/** Text with fields in braces. An empty one draws nothing. */
export const Overlay: Schema<string> = declared(described(
  v.pipe(v.string("text"), v.check((text) => !expectedOf(text), ({ input }) => expectedOf(input)!)),
  `Text to draw on the video. Fields in braces are kept up to date: ${OVERLAY_FIELDS.join(", ")}.`,
));
