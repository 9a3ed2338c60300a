import { BUFFER, BUFFER_FLAG_DELTA_UNIT, CLOCK_TIME_NONE } from "./layout.ts";
import { type Pointer, takeString, view } from "../glib/memory.ts";
import { type Mode, modeOf } from "./mode.ts";
import { gst } from "./symbols.ts";
import { readStructure } from "./value.ts";

/** @internal */
export function isKeyframe(buffer: Pointer): boolean {
  return (view(buffer).getUint32(BUFFER.flags) & BUFFER_FLAG_DELTA_UNIT) === 0;
}

/** @internal */
export function timeOf(buffer: Pointer): bigint | undefined {
  return [BUFFER.pts, BUFFER.dts].map((offset) => view(buffer).getBigUint64(offset)).find((ns) =>
    ns !== CLOCK_TIME_NONE
  );
}

/** @internal */
export function copyBuffer(buffer: Pointer): Uint8Array<ArrayBuffer> {
  const size = gst().gst_buffer_get_size(buffer);
  const bytes = new Uint8Array(Number(size));
  gst().gst_buffer_extract(buffer, 0n, bytes, size);
  return bytes;
}

/** One reference to a frame and its format. A driver has few buffers, so dispose it soon. */
export class Frame implements Disposable {
  readonly timeNs: bigint | undefined;
  readonly keyframe: boolean;
  readonly hasDecodingTime: boolean;
  #sample: Pointer | undefined;

  /** @internal Takes the caller's reference to a GstSample. */
  constructor(sample: Pointer) {
    this.#sample = sample;
    this.timeNs = timeOf(this.#buffer);
    this.keyframe = isKeyframe(this.#buffer);
    this.hasDecodingTime = view(this.#buffer).getBigUint64(BUFFER.dts) !== CLOCK_TIME_NONE;
  }

  get caps(): string {
    const caps = gst().gst_sample_get_caps(this.#pointer);
    return caps ? takeString(gst().gst_caps_to_string(caps))! : "ANY";
  }

  get mode(): Mode | undefined {
    const caps = gst().gst_sample_get_caps(this.#pointer);
    return caps ? modeOf(readStructure(gst().gst_caps_get_structure(caps, 0)!)) : undefined;
  }

  copyBytes(): Uint8Array<ArrayBuffer> {
    return copyBuffer(this.#buffer);
  }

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
