/** A source that is running, and has reported no error, has given no frame in time. */
export class NoFramesError extends Error {
  /** Always `NoFramesError`. */
  override name = "NoFramesError";

  /**
   * Makes the error for a silence of that length.
   *
   * @param begun Whether the source gave any frame before it fell silent.
   */
  constructor(readonly begun: boolean, silenceMs: number) {
    super(begun ? `no frame for ${silenceMs / 1000} s` : `no first frame within ${silenceMs / 1000} s`);
  }
}
