import { describeElement } from "../../native/mod.ts";
import type { Frames } from "../frames.ts";
import type { Job } from "../step.ts";

const REFRESH_MS = 100;
/** The text is this share of the picture's longer side high, but no smaller than can be read. */
const FONT = { share: 1 / 44, minPixels: 11 };
const STYLE = {
  "auto-resize": false,
  valignment: "bottom",
  halignment: "left",
  "line-alignment": "left",
  xpad: 8,
  ypad: 8,
  "shaded-background": true,
  "wait-text": false,
};
const ENTITIES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;" };

/** Draws text on the frames. `fill` gives an overlay's text as it reads now. */
export function overlayJob(
  input: Frames,
  overlay: string | undefined,
  fill: (overlay: string) => string,
): Job | undefined {
  if (!overlay) return undefined;
  const pixels = Math.max(FONT.minPixels, Math.round(FONT.share * Math.max(input.width, input.height)));
  const properties = { name: "overlay", "font-desc": `Sans ${pixels}px`, ...STYLE };
  return {
    kind: "overlay",
    input,
    tuning: overlay,
    optional: true,
    candidates: [{
      name: "textoverlay",
      output: input,
      describe: () => `videoconvert ! ${describeElement("textoverlay", properties)}`,
      tuner: { element: "overlay", properties: () => ({ text: asMarkup(fill(overlay)) }), everyMs: REFRESH_MS },
    }],
  };
}

/** textoverlay reads its text as Pango's markup, which is XML and so has no way to write control characters. */
function asMarkup(text: string): string {
  return text.toWellFormed().replace(/[^\P{Cc}\n]|[\ufffe\uffff]/gu, " ").replace(/[&<>]/g, (sign) => ENTITIES[sign]!);
}
