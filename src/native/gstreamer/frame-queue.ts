import type { Bin, Element } from "./element.ts";
import { Frame } from "./frame.ts";
import { ownName } from "./own-name.ts";
import { gstApp } from "./symbols.ts";

const NAME = ownName("frame_queue");

/** The end of a pipeline, where frames wait until JavaScript takes them. */
export class FrameQueue implements Disposable {
  readonly #sink: Element;

  /**
   * The element to put at the end of a description. When it holds `maxFrames`, its pipeline waits.
   *
   * @param name Needed only where a description has several.
   */
  static describe(maxFrames: number, name: string = NAME): string {
    return `appsink name=${name} max-buffers=${maxFrames} sync=false async=false enable-last-sample=false`;
  }

  /** Finds the queue in a bin whose description ends in {@link FrameQueue.describe}. */
  constructor(bin: Bin, name: string = NAME) {
    this.#sink = bin.element(name);
  }

  /** The oldest frame, if there is one. The caller disposes it. */
  take(): Frame | undefined {
    const sample = gstApp().gst_app_sink_try_pull_sample(this.#sink.pointer, 0n);
    return sample ? new Frame(sample) : undefined;
  }

  /** Lets go of its element. The pipeline goes on. */
  [Symbol.dispose](): void {
    this.#sink[Symbol.dispose]();
  }
}
