import { NativeError } from "../glib/error.ts";
import { VIDEO_INFO } from "./layout.ts";
import { cString, type Pointer, takeString, view } from "../glib/memory.ts";
import { gst, gstVideo } from "./symbols.ts";
import { clearErrno, readStructure, type Structure } from "./value.ts";

/**
 * @internal The text of caps that C still owns, for another thread to read. It lacks their flags for stereo video, since
 * that thread's errno cannot be cleared: see {@link clearErrno}.
 */
export function portableText(caps: Pointer): string {
  return takeString(gst().gst_caps_to_string(caps))!.replace(/, multiview-flags=\(\w+\)[\w:/+-]+/g, "");
}

/** One reference to a GstCaps: a set of media formats. */
export class Caps implements Disposable {
  #pointer: Pointer | undefined;

  /** @internal Takes the caller's reference. */
  constructor(pointer: Pointer) {
    this.#pointer = pointer;
  }

  /** Reads caps such as `video/x-raw,width=640`. It throws if the text is not valid. */
  static parse(text: string): Caps {
    const bytes = cString(text);
    clearErrno();
    const pointer = gst().gst_caps_from_string(bytes);
    if (!pointer) throw new NativeError(`${JSON.stringify(text)} are not valid caps`);
    return new Caps(pointer);
  }

  /** @internal Borrowed. */
  get pointer(): Pointer {
    if (!this.#pointer) throw new TypeError("these Caps have been disposed");
    return this.#pointer;
  }

  /** A copy of each of the formats. */
  get structures(): Structure[] {
    return Array.from(
      { length: gst().gst_caps_get_size(this.pointer) },
      (_, index) => readStructure(gst().gst_caps_get_structure(this.pointer, index)!),
    );
  }

  /** Whether they describe exactly one format. */
  get fixed(): boolean {
    return gst().gst_caps_is_fixed(this.pointer) !== 0;
  }

  /** The size of one frame of the raw video that they describe. */
  get frameBytes(): number {
    const info = gstVideo().gst_video_info_new_from_caps(this.pointer);
    if (!info) throw new NativeError(`${this} is not a format of raw video`);
    const bytes = Number(view(info).getBigUint64(VIDEO_INFO.size));
    gstVideo().gst_video_info_free(info);
    return bytes;
  }

  /** Whether some format is in both sets. */
  intersects(other: Caps): boolean {
    return gst().gst_caps_can_intersect(this.pointer, other.pointer) !== 0;
  }

  /** The text that {@link Caps.parse} reads. */
  toString(): string {
    return takeString(gst().gst_caps_to_string(this.pointer))!;
  }

  /** Drops the reference. Doing so twice is harmless. */
  [Symbol.dispose](): void {
    if (this.#pointer) gst().gst_mini_object_unref(this.#pointer);
    this.#pointer = undefined;
  }
}
