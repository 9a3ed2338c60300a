import type { v4l2 } from "drone-camera-manager/native";

/**
 * A stream that is silent for this long is stopped. Two views that time out and return by turns would otherwise keep it
 * open for ever.
 */
const SILENCE_LIMIT_MS = 5000;

/** What is needed of a {@link v4l2.Capture}. */
export type StartCapture = (format: v4l2.CaptureFormat) => Promise<Pick<v4l2.Capture, "read"> & AsyncDisposable>;

/** One view's share of a node. */
export interface Tap extends AsyncDisposable {
  /** What the node delivers. It is larger or faster than this view asked for if another view asked for more. */
  format: v4l2.CaptureFormat;
  /** The next frame to arrive. Nothing is queued, so a slow reader skips frames. Readers must not change it. */
  next(): Promise<v4l2.CapturedFrame>;
}

/** One run of a node, in one format. */
class Run {
  /** The format that each of its taps asked for. */
  readonly requests = new Map<Tap, v4l2.CaptureFormat>();
  /** Settles once the node is free again. */
  readonly finished: Promise<void>;
  failure: Error | undefined;
  #coming = expectFrame();

  constructor(readonly format: v4l2.CaptureFormat, start: StartCapture, after: Promise<void> | undefined) {
    this.finished = this.#stream(start, after);
  }

  next(): Promise<v4l2.CapturedFrame> {
    return this.#coming.promise;
  }

  stop(reason: Error): void {
    this.failure ??= reason;
    this.#coming.reject(this.failure);
  }

  async #stream(start: StartCapture, after: Promise<void> | undefined): Promise<void> {
    try {
      await after;
      if (this.failure) return;
      await using capture = await start(this.format);
      let lastFrameMs = performance.now();
      while (!this.failure) {
        const frame = await capture.read();
        if (frame && !this.failure) {
          lastFrameMs = performance.now();
          this.#coming.resolve(frame);
          this.#coming = expectFrame();
        } else if (performance.now() - lastFrameMs > SILENCE_LIMIT_MS) {
          this.stop(new Error(`no whole frame for ${SILENCE_LIMIT_MS / 1000} s`));
        }
      }
    } catch (error) {
      this.stop(error as Error);
    }
  }
}

/** A node that streams while any view taps it. A node has one owner, so both infrared views must come from here. */
export class SharedNode {
  #run: Run | undefined;

  constructor(private readonly start: StartCapture) {}

  /**
   * Adds a reader. The node streams the largest format that any reader asks for, and of those the fastest. If that
   * changes the format, the other taps fail and must be made anew.
   */
  tap(wanted: v4l2.CaptureFormat): Tap {
    const running = this.#run?.failure ? undefined : this.#run;
    const [format = wanted] = [...running?.requests.values() ?? [], wanted].sort(largestFirst);
    const run = running && JSON.stringify(running.format) === JSON.stringify(format) ? running : this.#restart(format);
    const tap: Tap = {
      format,
      next: () => run.requests.has(tap) ? run.next() : Promise.reject(new Error("the video was stopped")),
      async [Symbol.asyncDispose]() {
        const wasOpen = run.requests.delete(tap);
        if (!wasOpen || run.requests.size > 0) return;
        run.stop(new Error("the video was stopped"));
        await run.finished;
      },
    };
    run.requests.set(tap, wanted);
    return tap;
  }

  #restart(format: v4l2.CaptureFormat): Run {
    this.#run?.stop(new Error("the other view of its sensor has changed the format"));
    this.#run = new Run(format, this.start, this.#run?.finished);
    return this.#run;
  }
}

function largestFirst(a: v4l2.CaptureFormat, b: v4l2.CaptureFormat): number {
  return b.width * b.height - a.width * a.height || (b.fps ?? 0) - (a.fps ?? 0) || b.width - a.width;
}

function expectFrame(): PromiseWithResolvers<v4l2.CapturedFrame> {
  const coming = Promise.withResolvers<v4l2.CapturedFrame>();
  // It may fail while nobody waits.
  coming.promise.catch(() => {});
  return coming;
}
