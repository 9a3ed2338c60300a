import { Bus } from "./bus.ts";
import { parsePipeline } from "./description.ts";
import { Bin, type State } from "./element.ts";
import { NativeError } from "../glib/error.ts";
import { CLOCK_TIME_NONE } from "./layout.ts";
import { cString, type Pointer } from "../glib/memory.ts";
import { gobject } from "../glib/symbols.ts";
import { gst } from "./symbols.ts";

/** How long a failed change of state waits for the message that tells why. */
const EXPLANATION_TIMEOUT_MS = 1000;

/** A top-level bin with a bus. Dispose it with `await using`, which stops it first. */
export class Pipeline extends Bin implements AsyncDisposable {
  /** Carries the messages of its elements. It is disposed with the pipeline. */
  readonly bus: Bus;
  /** Settles with the first error, or with undefined at the end of the stream. It never rejects. */
  readonly ended: Promise<NativeError | undefined>;
  /** Native callbacks do not keep the process alive, and someone may be waiting for one. */
  readonly #keepAlive = setInterval(() => {}, 2 ** 30);
  readonly #over = Promise.withResolvers<void>();
  #stopped: Promise<void> | undefined;
  #changing: Promise<unknown> = Promise.resolve();
  #baseNs: bigint | undefined;

  private constructor(pointer: Pointer) {
    super(pointer);
    this.bus = new Bus(gst().gst_element_get_bus(pointer)!);
    this.ended = new Promise((resolve) => {
      this.bus.on("error", ({ error }) => resolve(error));
      this.bus.on("eos", () => resolve(undefined));
    });
  }

  /** Makes an empty pipeline. */
  static override create(name: string): Pipeline {
    return new Pipeline(gobject().g_object_ref_sink(gst().gst_pipeline_new(cString(name)))!);
  }

  /** Builds a pipeline from a description in the syntax of `gst-launch-1.0`. */
  static async parse(description: string): Promise<Pipeline> {
    // The brackets make a pipeline of a single element too.
    return new Pipeline(await parsePipeline(`pipeline.( ${description} )`));
  }

  /** Settles when it has been disposed, and none of its threads runs any more. */
  get stopped(): Promise<void> {
    return this.#over.promise;
  }

  /** Whether it has been told to stop for good. */
  get isStopping(): boolean {
    return this.#stopped !== undefined;
  }

  /** Runs on the monotonic clock, with running time 0 at `baseNs`, whatever states it goes through. */
  anchor(baseNs: bigint): void {
    anchorPipeline(this.pointer, baseNs);
    this.#baseNs = baseNs;
  }

  /** The monotonic time at which its running time is 0, once it has been anchored. */
  get baseNs(): bigint | undefined {
    return this.#baseNs;
  }

  /** A failure is thrown as the error that the failing element posted. */
  override async setState(state: State): Promise<{ live: boolean }> {
    if (this.#stopped) throw new NativeError("the pipeline has been stopped");
    const change = this.#changing.then(() => super.setState(state));
    this.#changing = change.catch(() => {});
    try {
      return await change;
    } catch (failure) {
      if (this.#stopped) throw failure;
      const { promise: timeout, resolve } = Promise.withResolvers<undefined>();
      const timer = setTimeout(() => resolve(undefined), EXPLANATION_TIMEOUT_MS);
      const cause = await Promise.race([this.ended, timeout]);
      clearTimeout(timer);
      throw cause ?? failure;
    }
  }

  /** Stops it and lets it go. That takes as long as its elements do, and a stuck one may take for ever. */
  [Symbol.asyncDispose](): Promise<void> {
    clearInterval(this.#keepAlive);
    this.#stopped ??= this.#changing.then(async () => {
      this.bus[Symbol.dispose]();
      await super.setState("null").catch(() => {});
      super[Symbol.dispose]();
      this.#over.resolve();
    });
    return this.#stopped;
  }

  /** Stops it in the background. */
  override [Symbol.dispose](): void {
    this[Symbol.asyncDispose]();
  }

  /** @internal Drops a reference off the event loop, since the last one frees every element. */
  protected override release(pointer: Pointer): void {
    gobject().g_object_unref_async(pointer);
  }
}

/** @internal Does what {@link Pipeline.anchor} does, for a pipeline that C still owns. */
export function anchorPipeline(pipeline: Pointer, baseNs: bigint): void {
  const clock = gst().gst_system_clock_obtain();
  gst().gst_pipeline_use_clock(pipeline, clock);
  gobject().g_object_unref(clock);
  gst().gst_element_set_start_time(pipeline, CLOCK_TIME_NONE);
  gst().gst_element_set_base_time(pipeline, baseNs);
}
