// The end of a source's pipeline, which makes whatever a description delivers into what every branch expects.
//
//          ┌─ raw ───────────────────────────────┐
//   tail ──┼─ JPEG: sieve, label ────────────────┼── pace ─ outlet
//          └─ H.264, H.265: label, parser ───────┘
//
// A label is a capssetter. It replaces the size that a camera claims by the one that its frames have.
import { sendElement } from "../native/gstreamer/sieve.ts";
import {
  type Caps,
  type Encoding,
  encodingOf,
  Outlet,
  ownName,
  type Pad,
  type Pipeline,
  quote,
} from "../native/mod.ts";
import { type FrameHead, setsOfAvcRecord } from "./bitstream/nal.ts";
import { PACE, PACE_NAME } from "./device-video.ts";
import { describeParser, parserEnds } from "./encoders.ts";
import { KeyframeWatch, type WatchHooks } from "./keyframe-watch.ts";
import { sieve } from "./sieves/sieves.ts";

/** The element that takes the description's video. */
export const TAIL: string = ownName("tail");

/** So many frames in a row with no picture in them are no mere damage. */
const MAX_EMPTY_FRAMES = 12;

const labelOf = (encoding: Encoding) => ownName(`${encoding}_label`);

/** What follows a description. What that delivers is known only once it runs, so the tail is linked then. */
export function describeEnding(caps: string): string {
  const parsing = (["h264", "h265"] as const)
    .map((codec) => `capssetter name=${labelOf(codec)} replace=true ! ${describeParser(codec)}`);
  return `capsfilter name=${TAIL} caps=${quote(caps)} ${parsing.join(" ")} capssetter name=${labelOf("jpeg")} ` +
    `${PACE} ! ${Outlet.DESCRIPTION}`;
}

/** What an ending tells its source. */
export interface EndingHooks extends WatchHooks {
  /** Called when the description first tells a format. */
  onCaps(): void;
}

/** Links the elements of {@link describeEnding} for each format that arrives. */
export class Ending implements Disposable {
  readonly #owned = new DisposableStack();
  readonly #watches = new Map<Encoding | undefined, KeyframeWatch>();
  #emptyFrames = 0;
  #sievesJpeg = false;
  #stampsArrivals = false;
  #links: { from: Pad; to: Pad }[] = [];
  #encoding: Encoding | undefined;

  constructor(private readonly pipeline: Pipeline, private readonly hooks: EndingHooks) {
    const tail = this.#pad(TAIL, "src");
    tail.onCaps(() => {
      using caps = tail.currentCaps();
      if (!caps) return;
      if (!this.#encoding) hooks.onCaps();
      this.#follow(caps);
    });
  }

  /** Call it with each frame of H.264 or H.265 that has left the outlet. One without a picture has no head. */
  see(head: FrameHead | undefined, keyframe: boolean): void {
    if (this.#owned.disposed) return;
    if (head) this.#watches.get(this.#encoding)?.see(head, keyframe);
    // RTP does not tell when its sender changes the codec, and the parser passes on whatever follows.
    this.#emptyFrames = head ? 0 : this.#emptyFrames + 1;
    if (this.#emptyFrames === MAX_EMPTY_FRAMES) {
      this.hooks.onFailure(new Error(`what it sends is no longer ${this.#encoding} video`));
    }
  }

  /** From now on, gives the frames the times at which they arrive instead of their own. */
  async stampArrivals(): Promise<void> {
    if (this.#stampsArrivals) return;
    this.#stampsArrivals = true;
    const { pad } = this.#owned.use(new Outlet(this.pipeline));
    await sieve(this.pipeline, pad, { rule: "arrival times" }, { waits: false }).catch(this.hooks.onFailure);
  }

  [Symbol.dispose](): void {
    this.#owned.dispose();
  }

  #follow(caps: Caps): void {
    const { name, fields } = caps.structures[0]!;
    const encoding = encodingOf(name) ?? "raw";
    if (encoding === "h264" || encoding === "h265") {
      // The parser would believe these rather than the video.
      using label = this.pipeline.element(labelOf(encoding));
      label.set({ caps: `${caps}`.replace(/, (width|height)=\(int\)\d+/g, "") });
      const watch = this.#watches.getOrInsertComputed(
        encoding,
        () => new KeyframeWatch(this.pipeline, this.#pad(parserEnds(encoding).output, "src"), encoding, this.hooks),
      );
      const [, record] = /codec_data=\(buffer\)((?:[0-9a-f]{2})+)/.exec(`${caps}`) ?? [];
      if (record && encoding === "h264") watch.learn(setsOfAvcRecord(Uint8Array.fromHex(record)));
    } else if (encoding === "jpeg" && !this.#sievesJpeg) {
      this.#sievesJpeg = true;
      using label = this.pipeline.element(labelOf(encoding));
      const order = { label: sendElement(label), caps: fields.framerate ? name : `${name},framerate=0/1` };
      sieve(this.pipeline, this.#pad(label.name, "sink"), { rule: "pictures", ...order }).catch(this.hooks.onFailure);
    }
    if (encoding !== this.#encoding) this.#link(encoding);
  }

  #link(encoding: Encoding): void {
    this.#encoding = encoding;
    for (const { from, to } of this.#links) from.unlink(to);
    const label = labelOf(encoding);
    const last = encoding === "jpeg" ? label : encoding !== "raw" && parserEnds(encoding).output;
    const pairs = last ? [[last, PACE_NAME], [TAIL, label]] : [[TAIL, PACE_NAME]];
    this.#links = pairs.map(([from, to]) => ({ from: this.#pad(from!, "src"), to: this.#pad(to!, "sink") }));
    for (const { from, to } of this.#links) from.linkUnchecked(to);
  }

  #pad(element: string, name: string): Pad {
    return this.#owned.use(this.pipeline.padOf(element, name));
  }
}
