import type { Mode, Pipeline } from "../native/mod.ts";

/** Frames from TypeScript. They are taken no faster than `mode.fps`, and stamped with the time at which they arrive. */
export interface FrameVideo extends Pick<DescribedVideo, "attach"> {
  /** The encoding, size and rate of the frames. */
  mode: Mode;
  /**
   * Whole frames. Raw rows are padded to a multiple of 4 bytes. A frame is copied at once, so its array may be reused.
   */
  frames: AsyncIterable<Uint8Array>;
  /** A GStreamer description for the frames to pass through, such as `textoverlay name=caption`. */
  filter?: string;
}

/** A GStreamer description that ends in raw, JPEG, H.264 or H.265 video. */
export interface DescribedVideo {
  /** In the syntax of `gst-launch-1.0`, without a sink. */
  description: string;
  /**
   * Called with the description's pipeline before it starts. The device may keep it to change the properties of its
   * named elements while they run; it must not dispose it.
   */
  attach?(elements: LiveElements): void | Promise<void>;
}

/** The named elements of a running description. */
export interface LiveElements {
  /**
   * The pipeline itself, for what {@link LiveElements.set} cannot do, such as giving an element a socket. The server
   * starts and disposes it. The device disposes the elements and pads that it takes from it.
   */
  readonly pipeline: Pipeline;
  /** Sets properties of the element of that name. It does nothing once the pipeline has ended. */
  set(element: string, properties: Record<string, string | number | boolean>): Promise<void>;
}

/** What a device supplies as its video. */
export type Video = DescribedVideo | FrameVideo;
