import { monotonicMs, type Pad, type Pipeline } from "../native/mod.ts";
import { type FrameHead, headOf, isStart, type NalCodec, standsAlone } from "./bitstream/nal.ts";
import { newRecord, note } from "./keyframe-record.ts";
import { sieve } from "./sieves/sieves.ts";

/** How long a camera has to answer the request for a keyframe. */
const ANSWER_MS = 1000;

/** What a watch asks of its source. */
export interface WatchHooks {
  requestKeyframe(): void;
  onFailure(error: unknown): void;
}

/**
 * Notices that a camera's H.264 or H.265 has no keyframes at which a decoder can start, and then has a sieve make some.
 * It looks at copies after the fact, so that an ordinary camera's frames never wait for it.
 */
export class KeyframeWatch {
  readonly #record = newRecord(monotonicMs());
  #hasBegun = false;
  #askedAtMs: number | undefined;
  #isSieved = false;

  /** `pad` gives the parser's frames. Those up to the first keyframe reach nobody else, so they are looked at there. */
  constructor(
    private readonly pipeline: Pipeline,
    private readonly pad: Pad,
    private readonly codec: NalCodec,
    private readonly hooks: WatchHooks,
  ) {
    pad.dropUntil((bytes, keyframe) => {
      const head = headOf(bytes, codec);
      if (!head) return false;
      if (!this.#hasBegun) this.#record.sinceMs = monotonicMs();
      this.#hasBegun = true;
      if (keyframe && isStart(head)) {
        // It is seen again, as a copy.
        this.learn(head.sets);
        // The parser repeats parameter sets only at IDR frames, so the next keyframe of this kind may come without.
        if (codec === "h264" && head.entry === "open") {
          note(this.#record, head, keyframe, monotonicMs());
          this.#sieve();
        }
        return true;
      }
      this.see(head, false);
      // The sieve comes after this on the pad, and must see the frames.
      return this.#isSieved;
    });
  }

  /** Takes parameter sets that came apart from the video. GStreamer 1.26 puts them into no frame but an IDR frame. */
  learn(sets: FrameHead["sets"]): void {
    for (const [key, set] of sets) this.#record.sets.set(key, set);
  }

  /** Call it with each frame. */
  see(head: FrameHead, keyframe: boolean): void {
    if (this.#isSieved) return;
    const nowMs = monotonicMs();
    if (note(this.#record, head, keyframe, nowMs) <= 0) this.#askedAtMs = undefined;
    else if (this.#askedAtMs === undefined) {
      this.#askedAtMs = nowMs;
      this.hooks.requestKeyframe();
    }
    const isUnanswered = nowMs - (this.#askedAtMs ?? nowMs) > ANSWER_MS;
    if (!isUnanswered && (!keyframe || !isStart(head) || standsAlone(head, this.codec))) return;
    this.#sieve();
  }

  #sieve(): void {
    if (this.#isSieved) return;
    this.#isSieved = true;
    const order = { rule: "keyframes", codec: this.codec, record: this.#record } as const;
    sieve(this.pipeline, this.pad, order, { waits: false }).catch(this.hooks.onFailure);
  }
}
