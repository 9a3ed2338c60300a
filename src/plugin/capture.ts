// The part of the plugin contract that concerns photos and recordings.
import type { DriverSettings } from "../model/capture.ts";

export type { DriverSettings };

/** A value, or a promise of it. */
export type Awaitable<T> = T | Promise<T>;

/** What is known of a lens and its sensor. It goes into each photo's EXIF. */
export interface Optics {
  focal_length_mm?: number;
  sensor_width_mm?: number;
  sensor_height_mm?: number;
}

/** One image. The server converts it to the format that was asked for, unless it has that already, and adds EXIF. */
export interface Picture {
  encoding: "raw" | "jpeg" | "png";
  /** Raw rows are padded to a multiple of 4 bytes. */
  data: Uint8Array;
  /** These three are needed for `raw`. */
  pixel_format?: string;
  width?: number;
  height?: number;
  /** For `raw` YUV: GStreamer's name of its colorimetry, such as `bt709`. */
  colorimetry?: string;
  /** When it was exposed, on the clock of `native.monotonicNs`. @default the moment at which it is handed over */
  timeNs?: bigint;
}

/** What is lent for one shot. */
export interface Shot {
  /** The moment that was asked for, on the clock of `native.monotonicNs`. */
  timeNs: bigint;
  format: "jpeg" | "png";
  quality: number;
  /** The camera's `options` table in the configuration. */
  options: Record<string, string | number | boolean>;
  /** The frame of the video that is nearest to `timeNs`, at the source's size. */
  frame(): Promise<Picture>;
  /** Stops the video, which releases the device. The server resumes it after the shot. */
  releaseDevice(): Promise<void>;
  /** Runs a GStreamer description that ends by itself in raw or JPEG video, and gives its last frame. */
  grab(description: string): Promise<Picture>;
}

/** A way to take photos. The built-in one, `frame`, is `(shot) => shot.frame()`. */
export type PhotoCapture = (shot: Shot) => Awaitable<Picture>;

/** A way to put video into files. The server does the encoding, naming, syncing and splitting. */
export interface VideoCapture {
  /** Of its files, such as `mp4`. */
  extension: string;
  /**
   * A GStreamer description that takes byte-stream video, starting with a keyframe at time 0, and writes it to `path`.
   * Quote that with `native.quote`. The file is complete when the end of the stream has passed through. Video that
   * came by RTP `lacksDecodingTimes`, which some containers need for B-frames.
   */
  describe(file: { path: string; codec: "h264" | "h265"; lacksDecodingTimes?: boolean }): Awaitable<string>;
  /**
   * Makes a file that may have been cut short playable, in place, and leaves a whole one as it is. Gives undefined if
   * it holds no video.
   */
  repair?(path: string): Awaitable<VideoFacts | undefined>;
}

/** What a video file holds. */
export interface VideoFacts {
  duration_s: number;
  width?: number;
  height?: number;
}

/** How a flash is to shine. What is left out stays as it is. */
export interface Flash {
  /** `on` fires it now, for one photo. */
  mode: "off" | "on" | "torch";
  /** From 0 to 100. */
  intensity?: number;
  duration_ms?: number;
}

/**
 * What a device can do for photos. Each member is optional, and is reported as a capability.
 *
 * Round a shot the server calls, as far as they exist and are asked for: `setPrivacyLight(true)`, `setMode("still")`,
 * `autofocus` and `focusStatus`, `setFlash(on)`, `capture`, `setFlash(off)`, `makerNote`, `process`; then it resumes
 * with `setMode("video")`, the video, and `setPrivacyLight(false)`. It undoes these after a failure too.
 */
export interface StillDriver {
  setMode?(mode: "still" | "video"): Awaitable<void>;
  /** Takes the photo itself, in any size or format, instead of the video's nearest frame. */
  capture?: PhotoCapture;
  /** Works on the image before it is saved. */
  process?(picture: Picture, shot: Shot): Awaitable<Picture>;
  /** For the EXIF of the photo that has just been captured: at most 32 KiB. */
  makerNote?(): Awaitable<Uint8Array>;
  /** Starts to focus once. */
  autofocus?(): Awaitable<void>;
  focusStatus?(): Awaitable<"idle" | "busy" | "focused" | "failed">;
  /** From 0, the nearest, to 100, the farthest. Setting it ends automatic focus. */
  focus?: Level;
  /** From 0, the widest, to 100, the longest. */
  zoom?: Level;
  setFlash?(flash: Flash): Awaitable<void>;
  setPrivacyLight?(on: boolean): Awaitable<void>;
  /** The risk of blur at the present exposure. */
  shakeRisk?(): Awaitable<"low" | "medium" | "high">;
  /** Its settings for photos, as a set. `write` takes any of the keys that `read` gives. */
  settings?: { read(): Awaitable<DriverSettings>; write(settings: DriverSettings): Awaitable<void> };
}

/** A value from 0 to 100. */
export interface Level {
  get(): Awaitable<number>;
  set(percent: number): Awaitable<void>;
  /** Whether the camera moves it by itself at present. */
  automatic?(): Awaitable<boolean>;
}
