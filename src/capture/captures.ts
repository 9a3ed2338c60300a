import { Refusal } from "../base/errors.ts";
import { suggest } from "../base/suggest.ts";
import type { PhotoCapture, VideoCapture } from "../plugin/capture.ts";

/** The ways to capture, by name. */
export interface Captures {
  photo: Map<string, PhotoCapture>;
  video: Map<string, VideoCapture>;
}

/** Finds a way to capture. It refuses a name that no plugin has. */
export function captureNamed<T>(captures: Map<string, T>, name: string): T {
  const capture = captures.get(name);
  if (capture) return capture;
  const hint = suggest(name, captures.keys()) || `; there are ${[...captures.keys()].join(", ")}`;
  throw new Refusal("unsupported", `no plugin has a capture named "${name}"${hint}`);
}
