/** How the frames of a source are coded. */
export type Encoding = "raw" | "jpeg" | "h264" | "h265";

/** One way in which a camera can deliver video. */
export interface Mode {
  encoding: Encoding;
  /** For `raw`: GStreamer's name of the pixel format, such as `YUY2`, `I420` or `RGB`. */
  pixel_format?: string;
  width: number;
  height: number;
  /** Undefined where the camera does not tell its rates. */
  fps?: number;
}

/** Frames from TypeScript. They are stamped with the time at which they arrive, so the iterator sets the pace. */
export interface FrameVideo {
  mode: Mode;
  /** Whole frames. Raw rows are padded to a multiple of 4 bytes. A frame is copied at once, so its array may be reused. */
  frames: AsyncIterable<Uint8Array>;
}

/** A GStreamer description that ends in raw, JPEG, H.264 or H.265 video. */
export interface DescribedVideo {
  description: string;
  /**
   * Called with the description's pipeline before it starts. The device may keep it to change the properties of its
   * named elements while they run; it must not dispose it.
   */
  attach?(elements: LiveElements): void | Promise<void>;
}

/** The named elements of a running description. */
export interface LiveElements {
  /** Sets properties of the element of that name. It does nothing once the pipeline has ended. */
  set(element: string, properties: Record<string, string | number | boolean>): Promise<void>;
}

/** What a device supplies as its video. */
export type Video = DescribedVideo | FrameVideo;

/** GStreamer's media type for each encoding. */
export const MEDIA_TYPES: Record<Encoding, string> = {
  raw: "video/x-raw",
  jpeg: "image/jpeg",
  h264: "video/x-h264",
  h265: "video/x-h265",
};
