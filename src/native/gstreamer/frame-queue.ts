import type { Bin, Element } from "./element.ts";
import { Frame } from "./frame.ts";
import { gstApp } from "./symbols.ts";

/** The end of a pipeline, where frames wait until JavaScript takes them. */
export class FrameQueue implements Disposable {
  readonly #sink: Element;

  /** Ends a description. A full queue holds up its pipeline. */
  static describe(maxFrames: number): string {
    return `appsink name=frame_queue max-buffers=${maxFrames} sync=false async=false enable-last-sample=false`;
  }

  constructor(bin: Bin) {
    this.#sink = bin.element("frame_queue");
  }

  /** The oldest frame, if there is one. The caller disposes it. */
  take(): Frame | undefined {
    const sample = gstApp().gst_app_sink_try_pull_sample(this.#sink.pointer, 0n);
    return sample ? new Frame(sample) : undefined;
  }

  [Symbol.dispose](): void {
    this.#sink[Symbol.dispose]();
  }
}
