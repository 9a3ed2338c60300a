import { BUFFER, BUFFER_FLAG_DELTA_UNIT, BUFFER_FLAG_DISCONT, CLOCK_TIME_NONE } from "./layout.ts";
import { portableText } from "./caps.ts";
import { cString, type Pointer, view } from "../glib/memory.ts";
import { type Mode, modeOf } from "./mode.ts";
import { gst } from "./symbols.ts";
import { readStructure } from "./value.ts";

/** @internal Whether a GstBuffer can be decoded without earlier ones. */
export function isKeyframe(buffer: Pointer): boolean {
  return (view(buffer).getUint32(BUFFER.flags) & BUFFER_FLAG_DELTA_UNIT) === 0;
}

/** @internal Whether a GstBuffer's memory is DMABuf, which its caps need not say. */
export function isDmaBuf(buffer: Pointer): boolean {
  if (gst().gst_buffer_n_memory(buffer) === 0) return false;
  return gst().gst_memory_is_type(gst().gst_buffer_peek_memory(buffer, 0), cString("dmabuf")) !== 0;
}

/** @internal A GstBuffer's presentation time, or else its decoding time, if it has either. */
export function timeOf(buffer: Pointer): bigint | undefined {
  return [BUFFER.pts, BUFFER.dts].map((offset) => view(buffer).getBigUint64(offset)).find((ns) =>
    ns !== CLOCK_TIME_NONE
  );
}

/** @internal Copies the bytes of a GstBuffer that C still owns. */
export function copyBuffer(buffer: Pointer): Uint8Array<ArrayBuffer> {
  const size = gst().gst_buffer_get_size(buffer);
  const bytes = new Uint8Array(Number(size));
  gst().gst_buffer_extract(buffer, 0n, bytes, size);
  return bytes;
}

/** One reference to a frame and its format. A driver has few buffers, so dispose it soon. */
export class Frame implements Disposable {
  /** Its presentation time, or else its decoding time, if it has either. */
  readonly timeNs: bigint | undefined;
  /** Whether it can be decoded without earlier frames. */
  readonly keyframe: boolean;
  /** Whether it carries a decoding time, which a file needs for B-frames. */
  readonly hasDecodingTime: boolean;
  /** Whether something is known to be missing just before it or within it. */
  readonly followsLoss: boolean;
  #sample: Pointer | undefined;

  /** @internal Takes the caller's reference to a GstSample. */
  constructor(sample: Pointer) {
    this.#sample = sample;
    this.timeNs = timeOf(this.#buffer);
    this.keyframe = isKeyframe(this.#buffer);
    this.followsLoss = (view(this.#buffer).getUint32(BUFFER.flags) & BUFFER_FLAG_DISCONT) !== 0;
    this.hasDecodingTime = view(this.#buffer).getBigUint64(BUFFER.dts) !== CLOCK_TIME_NONE;
  }

  /** Its format, as the text of caps. */
  get caps(): string {
    const caps = gst().gst_sample_get_caps(this.#pointer);
    return caps ? portableText(caps) : "ANY";
  }

  /** Its format, if that is one of the known encodings. */
  get mode(): Mode | undefined {
    const caps = gst().gst_sample_get_caps(this.#pointer);
    return caps ? modeOf(readStructure(gst().gst_caps_get_structure(caps, 0)!)) : undefined;
  }

  /** A copy of its content, which outlives the frame. */
  copyBytes(): Uint8Array<ArrayBuffer> {
    return copyBuffer(this.#buffer);
  }

  /** Drops the reference. Doing so twice is harmless. */
  [Symbol.dispose](): void {
    if (this.#sample) gst().gst_mini_object_unref(this.#sample);
    this.#sample = undefined;
  }

  get #pointer(): Pointer {
    if (!this.#sample) throw new TypeError("this Frame has been disposed");
    return this.#sample;
  }

  get #buffer(): Pointer {
    return gst().gst_sample_get_buffer(this.#pointer)!;
  }
}
