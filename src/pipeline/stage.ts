import { within } from "../base/time.ts";
import { ElementFactory, fraction, Inlet, type Mode, Outlet, Pipeline } from "../native/mod.ts";
import type { EncoderChoice } from "./encoder-choice.ts";
import { liveBitrate } from "./encoders.ts";
import { Feed } from "./feed.ts";
import { failureText, retire } from "./lifetime.ts";
import type { Profile } from "./profile.ts";

const START_TIMEOUT_MS = 10_000;
/** An encoder that falls behind skips to the newest frame, so that the delay stays short. */
const WHOLE_FRAMES_QUEUED = 2;
/** Frames that depend on each other cannot be skipped, and a network delivers them in bursts. */
const DEPENDENT_FRAMES_QUEUED = 30;

/** A decoder, or an encoder for one profile, in a pipeline of its own. */
export class Stage {
  /** Undefined for the decoder. */
  profile: Profile | undefined;
  encoder: string | undefined;
  /** These three are there once it runs. */
  inlet: Inlet | undefined;
  feed: Feed | undefined;
  #pipeline: Pipeline | undefined;
  failure: { problem: string; atMs: number } | undefined;
  readonly #encoders: EncoderChoice;
  readonly #onChange: () => void;
  readonly #started: Promise<void>;
  #tuning: Promise<void> = Promise.resolve();
  #stopped = false;

  /** `onChange` is called when it is ready for frames, has a format, or has failed. */
  constructor(source: Mode, profile: Profile | undefined, encoders: EncoderChoice, onChange: () => void) {
    this.profile = profile;
    this.#encoders = encoders;
    this.#onChange = onChange;
    this.#started = this.#start(source).catch((error) => this.fail(failureText(error)));
  }

  fail(problem: string): void {
    if (this.failure || this.#stopped) return;
    this.failure = {
      problem: `${this.encoder ?? (this.profile ? "encoding" : "decoding")} failed: ${problem}`,
      atMs: performance.now(),
    };
    if (this.encoder) this.#encoders.reportFailure(this.encoder, this.profile!, problem);
    this.#onChange();
  }

  /** Changes the bitrate without a break, if the encoder can. */
  retune(bitrateKbps: number): boolean {
    if (!this.feed || !this.encoder || this.failure) return false;
    const element = this.#pipeline!.element("encoder");
    const properties = liveBitrate(this.encoder, bitrateKbps, (property) => element.changesLive(property));
    this.#tuning = this.#tuning.then(() => properties && element.setLive(properties))
      .catch((error) => this.fail(failureText(error))).finally(() => element[Symbol.dispose]());
    if (properties) this.profile = { ...this.profile!, bitrateKbps };
    return properties !== undefined;
  }

  /** Its branches must have been disconnected. */
  async stop(): Promise<void> {
    this.#stopped = true;
    this.inlet?.[Symbol.dispose]();
    this.feed?.[Symbol.dispose]();
    await this.#started;
    if (this.#pipeline) await retire(this.#pipeline);
  }

  async #start(source: Mode): Promise<void> {
    const { profile } = this;
    const encoder = profile && await this.#encoders.choose(profile);
    this.encoder = encoder?.name;
    if (this.#stopped) return;
    const dependent = !profile && source.encoding !== "jpeg";
    const work = encoder ? `${describeConversion(source, profile)} ! ${encoder.description}` : describeDecoder(source);
    const head = Inlet.describe(dependent ? DEPENDENT_FRAMES_QUEUED : WHOLE_FRAMES_QUEUED);
    const pipeline = this.#pipeline = await Pipeline.parse(`${head} ! ${work} ! ${Outlet.DESCRIPTION}`);
    using unused = new DisposableStack();
    const inlet = unused.use(new Inlet(pipeline));
    if (!dependent) inlet.preferNewest();
    pipeline.anchor(0n);
    pipeline.ended.then((error) => this.fail(error ? failureText(error) : "it ended"));
    await within(START_TIMEOUT_MS, "starting", () => pipeline.setState("playing"));
    if (this.#stopped) return;
    unused.move();
    this.inlet = inlet;
    this.feed = new Feed(new Outlet(pipeline), this.#onChange);
    this.#onChange();
  }
}

/** From a source's compressed frames to raw ones. */
export function describeDecoder({ encoding }: Mode): string {
  // By default one damaged JPEG, as loose USB cables give, ends the pipeline.
  if (encoding === "jpeg") return "jpegdec max-errors=-1";
  if (encoding === "h264" && !ElementFactory.exists("avdec_h264") && ElementFactory.exists("openh264dec")) {
    return "openh264dec";
  }
  // Each thread that works on whole frames would hold one back.
  return `avdec_${encoding} thread-type=slice output-corrupt=false`;
}

function describeConversion(source: Mode, { width, height, fps }: Profile): string {
  return [
    source.interlaced && "videoconvert ! deinterlace method=linear fields=top",
    // videorate takes an unknown rate for 0, from which no other can be reached by dropping frames.
    !source.fps && 'capssetter caps="video/x-raw,framerate=1000/1"',
    fps !== source.fps && `videorate drop-only=true skip-to-first=true ! video/x-raw,framerate=${fraction(fps)}`,
    (width !== source.width || height !== source.height) &&
    `videoscale ! video/x-raw,width=${width},height=${height},pixel-aspect-ratio=1/1`,
    // Straight to YUV, grey would keep its full range, and players would clip its shadows and highlights.
    source.pixel_format?.startsWith("GRAY") && "videoconvert ! video/x-raw,format=BGRx",
    "videoconvert",
  ].filter(Boolean).join(" ! ");
}
