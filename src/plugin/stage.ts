// The part of the plugin contract that concerns work on frames.

/**
 * Work on a camera's raw frames, such as raising their contrast. It comes after the picture has been cut and turned,
 * and holds for stream, recording and photos alike.
 */
export interface StageKind {
  /**
   * A GStreamer description that takes raw video and gives it at the same size. The server converts the pixel format on
   * both sides. Several descriptions are candidates, the best first: one that fails or stalls is replaced by the next.
   * If none works the stage is left out, so that the video goes on. It may be called more than once.
   */
  describe(input: StageInput): string | string[];
}

/** The frames that a stage is to work on. */
export interface StageInput {
  /** In pixels. */
  width: number;
  /** In pixels. */
  height: number;
  /** Undefined for a photo, and where the camera does not tell its rate. */
  fps?: number;
  /** The camera's `options` table in the configuration. */
  options: Record<string, string | number | boolean>;
}
