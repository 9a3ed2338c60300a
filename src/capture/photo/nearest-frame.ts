import { messageOf, Refusal } from "../../base/errors.ts";
import { pause } from "../../base/time.ts";
import { Turns } from "../../base/turns.ts";
import { type Frame, type Mode, monotonicNs } from "../../native/mod.ts";
import { isSoundJpeg } from "../../pipeline/bitstream/jpeg-scan.ts";
import type { Branch, Consumer, Fanout } from "../../pipeline/fanout.ts";
import type { Feed } from "../../pipeline/feed.ts";
import { isDependent } from "../../pipeline/frames.ts";
import { ASSUMED_FPS } from "../../pipeline/profile.ts";
import { describeSoftwareDecoder } from "../../pipeline/stages/decode.ts";
import type { PhotoCapture, Picture } from "../../plugin/capture.ts";
import type { CaptureHost } from "../services.ts";
import { lastPictureOf, pictureOf } from "./convert.ts";
import { History } from "./history.ts";
import type { CodedFrame } from "./lineage.ts";

const POLL_MS = 2;
/** Frames whose times lag by more than this are not waited for: the newest serves. */
const MAX_LAG_MS = 1000;
const NO_FRAME_TIMEOUT_MS = 15_000;
/** Photos this close together keep the decoder running, which is cheaper than decoding from a keyframe for each. */
const BURST_MS = 1500;
const DECODER_LINGER_MS = 5000;
/** H.264 and H.265 reorder frames over no more than this many. */
const MAX_REORDERED = 16;

/** How long a photo waits for a whole picture after a loss, before it makes do with a damaged one. */
const WHOLE_PICTURE_WAIT_MS = 6000;
/** So many JPEGs in a row are looked at for one without damage. */
const MAX_JPEGS_TRIED = 5;
/** A photo is tried again when the format changes under it, at most this often. */
const MAX_FORMAT_CHANGES = 8;
/** An open keyframe of H.264 is given to the decoder this often, which is enough for 16 reference frames. */
const OPEN_KEYFRAME_TRIES = 8;

/** The built-in way to take photos. */
export const nearestFrame: PhotoCapture = (shot) => shot.frame();

const distance = (a: bigint, b: bigint) => a > b ? a - b : b - a;

/** Finds the frame of a camera's video that is nearest to a moment, without disturbing any other branch. */
export class FrameFinder implements AsyncDisposable {
  readonly #fanout: Fanout;
  readonly #requireVideo: () => Promise<void>;
  readonly #decodings = new Turns("photos to decode", 64);
  readonly #history: Promise<{ history: History; branch: Branch } | void>;
  #decoder: { branch: Branch; timer?: ReturnType<typeof setTimeout> } | undefined;
  #lastAskedAtMs = -Infinity;

  constructor({ fanout, log, requireVideo }: Pick<CaptureHost, "fanout" | "log" | "requireVideo">) {
    this.#fanout = fanout;
    this.#requireVideo = requireVideo;
    this.#history = History.create().then((history) => {
      const consumer: Consumer = {
        want: "source",
        onFeed(feed) {
          history.reset(feed);
          consumer.inlet = isDependent(feed?.mode) ? history.inlet : undefined;
        },
      };
      return { history, branch: fanout.attach(consumer) };
    }, (error) => log.warn(`photos of H.264 and H.265 video will fail: ${messageOf(error)}`));
  }

  /** With `after`, it gives no frame from before the moment. Across a change of format, it gives the first frame after. */
  async find(timeNs: bigint, after = false): Promise<Picture> {
    // The waits count from here, or a camera whose rate keeps changing would put them off for ever.
    const startedAtMs = performance.now();
    for (let changes = 0;; changes++) {
      try {
        return await this.#search(timeNs, after, startedAtMs);
      } catch (error) {
        if (!(error instanceof VideoStopped) || changes >= MAX_FORMAT_CHANGES) throw error;
        await this.#requireVideo();
      }
    }
  }

  async #search(timeNs: bigint, after: boolean, startedAtMs: number): Promise<Picture> {
    const mode = this.#fanout.source;
    const periodNs = BigInt(Math.round(1e9 / (mode?.fps ?? ASSUMED_FPS)));
    const search = { timeNs: after ? timeNs + periodNs / 2n : timeNs, periodNs, mode, startedAtMs };
    // Frames in device memory must be copied out, which the graph then goes on doing for a while.
    if (mode?.memory) this.#keepDecoding();
    if (mode?.encoding === "jpeg") return await this.#soundJpeg(search);
    if (!isDependent(mode)) return await this.#fromFeed(mode?.memory ? "decoded" : "source", search);
    if (performance.now() - this.#lastAskedAtMs < BURST_MS) this.#keepDecoding();
    this.#lastAskedAtMs = performance.now();
    if (!this.#fanout.inspect("decoded").feed?.mode) return await this.#fromHistory(search);
    const picture = await this.#fromFeed("decoded", search);
    return await this.#isWhole(picture) ? picture : await this.#fromHistory(search);
  }

  /** Whether the running decoder has had all that one of its pictures needs. */
  async #isWhole({ timeNs }: Picture): Promise<boolean> {
    const frames = (await this.#history)?.history.frames ?? [];
    const index = frames.findIndex((frame) => frame.timeNs === timeNs);
    if (index < 0) return true;
    const { depth } = frames[index]!;
    if (depth === undefined) return false;
    const hasGradualStart = frames.slice(Math.max(0, index - depth), index + 1).some(({ entry }) =>
      entry === "gradual"
    );
    return !hasGradualStart || (this.#fanout.inspect("decoded").feed?.frames ?? 0) >= depth;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#stopDecoding();
    const parts = await this.#history;
    parts?.branch[Symbol.dispose]();
    await parts?.history[Symbol.asyncDispose]();
  }

  /** Passes over a picture that is damaged within. If the next ones seem so too, that is only this camera's way. */
  async #soundJpeg(search: Search): Promise<Picture> {
    const nearest = await this.#fromFeed("source", search);
    let picture = nearest;
    for (let tries = 1; !await isSoundJpeg(picture.data); tries++) {
      if (tries >= MAX_JPEGS_TRIED) return nearest;
      const timeNs = (picture.timeNs ?? monotonicNs()) + search.periodNs;
      picture = await this.#fromFeed("source", { ...search, timeNs, startedAtMs: performance.now() });
    }
    return picture;
  }

  async #fromFeed(want: "source" | "decoded", search: Search): Promise<Picture> {
    let best: Frame | undefined;
    try {
      while (true) {
        const feed: Feed | undefined = this.#fanout.inspect(want).feed;
        // A decoder that served another branch has stopped.
        if (!feed?.mode && isDependent(search.mode)) return await this.#fromHistory(search);
        this.#requireSource(search);
        const newest = feed?.outlet.lastFrame();
        const newestNs = newest?.timeNs ?? monotonicNs();
        const nearer = newest &&
          (!best?.timeNs || distance(newestNs, search.timeNs) < distance(best.timeNs, search.timeNs));
        (nearer ? best : newest)?.[Symbol.dispose]();
        if (nearer) best = newest;
        if (best && isOver(search, newestNs)) return pictureOf(best);
        await pause(POLL_MS);
      }
    } finally {
      best?.[Symbol.dispose]();
    }
  }

  async #fromHistory(search: Search): Promise<Picture> {
    const history = (await this.#history)?.history;
    if (!history) throw new Error("its video cannot be kept for decoding; see the log");
    while (true) {
      const feed = this.#requireSource(search);
      const { frames, caps } = history;
      const needed = frames.length > 0 && isOver(search, completeUntilNs(frames)) && framesFor(search, frames);
      if (needed) {
        const decoder = describeSoftwareDecoder(feed.mode!);
        return await this.#decodings.take(() => lastPictureOf(decoder, { caps, frames: primed(needed, feed.mode!) }));
      }
      const lacksKeyframe = frames.at(-1)?.depth === undefined;
      if (lacksKeyframe) feed.requestKeyframe();
      await pause(lacksKeyframe ? 100 : POLL_MS);
    }
  }

  #requireSource({ mode, startedAtMs }: Search): Feed {
    const { feed } = this.#fanout.inspect("source");
    if (!feed?.mode || this.#fanout.source !== mode) {
      throw new VideoStopped("unavailable", "the camera's video stopped");
    }
    if (performance.now() - startedAtMs < NO_FRAME_TIMEOUT_MS) return feed;
    const usual = isDependent(mode) ? "the camera sent no keyframe to decode" : "no frame came in time";
    throw new Refusal("unavailable", this.#fanout.inspect("decoded").problem ?? usual);
  }

  #keepDecoding(): void {
    this.#decoder ??= { branch: this.#fanout.attach({ want: "decoded" }) };
    clearTimeout(this.#decoder.timer);
    this.#decoder.timer = setTimeout(() => this.#stopDecoding(), DECODER_LINGER_MS);
  }

  #stopDecoding(): void {
    clearTimeout(this.#decoder?.timer);
    this.#decoder?.branch[Symbol.dispose]();
    this.#decoder = undefined;
  }
}

class VideoStopped extends Refusal {}

interface Search {
  /** Of the source, when the search began. */
  mode: Mode | undefined;
  timeNs: bigint;
  periodNs: bigint;
  startedAtMs: number;
}

/** Whether no frame that is still to come can be nearer than those up to the newest. */
function isOver({ timeNs, periodNs, startedAtMs }: Search, newestNs: bigint): boolean {
  return newestNs >= timeNs - periodNs / 2n || performance.now() - startedAtMs > MAX_LAG_MS + Number(periodNs) / 1e6;
}

/** What must be decoded for the nearest whole picture. Undefined while a nearer one may yet come. */
function framesFor({ timeNs, startedAtMs }: Search, frames: CodedFrame[]): CodedFrame[] | undefined {
  const gapOf = (frame: CodedFrame) => distance(frame.timeNs, timeNs);
  const nearestOf = (some: CodedFrame[]) => some.reduce((best, frame) => gapOf(frame) <= gapOf(best) ? frame : best);
  const nearest = nearestOf(frames);
  const whole = frames.filter(({ depth }, index) => depth !== undefined && depth <= index);
  const best = whole.length > 0 ? nearestOf(whole) : undefined;
  const hasWaited = performance.now() - startedAtMs > WHOLE_PICTURE_WAIT_MS;
  if (best && (best === nearest || hasWaited || frames.at(-1)!.timeNs - timeNs >= gapOf(best))) {
    const last = frames.indexOf(best);
    return frames.slice(last - best.depth!, last + 1);
  }
  return hasWaited ? frames.slice(0, frames.indexOf(nearest) + 1) : undefined;
}

/**
 * A decoder that starts at an I-frame makes up the reference frames that it has missed. avdec_h264 may lose the I-frame
 * over that, and all that needs it, but it gets further with each try. A try too many only repeats the picture.
 */
function primed(frames: CodedFrame[], { encoding }: Mode): CodedFrame[] {
  const [first, ...others] = frames;
  if (encoding !== "h264" || first?.entry !== "open") return frames;
  return [...Array.from({ length: OPEN_KEYFRAME_TRIES }, () => first), ...others];
}

/** The time up to which no frame is still to come. B-frames arrive after frames that are shown later than they are. */
function completeUntilNs(frames: CodedFrame[]): bigint {
  const times = frames.slice(-MAX_REORDERED).map(({ timeNs }) => timeNs);
  const depth = Math.max(...times.map((timeNs, index) => times.slice(0, index).filter((ns) => ns > timeNs).length));
  return times.sort((a, b) => Number(a - b)).at(-1 - depth)!;
}
