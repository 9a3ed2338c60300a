import { Refusal } from "../base/errors.ts";
import type { Log } from "../base/log.ts";
import { suggest } from "../base/suggest.ts";
import type { CameraChange } from "../model/server.ts";
import type { ProfileSettings } from "../model/stream.ts";
import type { CameraConfig } from "../config/schema.ts";
import type { EncoderChoice } from "../pipeline/encoder-choice.ts";
import type { Fanout } from "../pipeline/fanout.ts";
import type { Optics, PhotoCapture, VideoCapture } from "../plugin/capture.ts";
import type { MediaLibrary } from "./media/library.ts";
import type { TelemetrySlot } from "./telemetry.ts";

/** The ways to capture, by name. */
export interface Captures {
  photo: Map<string, PhotoCapture>;
  video: Map<string, VideoCapture>;
}

/** What the captures of all cameras share. */
export interface CaptureServices {
  media: MediaLibrary;
  captures: Captures;
  telemetry: TelemetrySlot;
  encoders: EncoderChoice;
}

/** What a photo says of its camera. */
export interface CameraFacts extends Optics {
  name: string;
  vendor?: string;
  model?: string;
  serial?: string;
}

/** What photos and recordings need of their camera. */
export interface CaptureHost {
  id: string;
  config: CameraConfig;
  fanout: Fanout;
  log: Log;
  emit(change: CameraChange): void;
  info(): CameraFacts;
  /** What the device prefers. */
  photoFormat(): "jpeg" | "png" | undefined;
  streamSettings(): ProfileSettings;
  /** Settles when frames arrive, or refuses with the camera's reason. */
  requireVideo(): Promise<void>;
}

export function captureNamed<T>(captures: Map<string, T>, name: string): T {
  const capture = captures.get(name);
  if (capture) return capture;
  const hint = suggest(name, captures.keys()) || `; there are ${[...captures.keys()].join(", ")}`;
  throw new Refusal("unsupported", `no plugin has a capture named "${name}"${hint}`);
}
