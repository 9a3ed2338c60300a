// Lets a JavaScript function judge each frame that passes a pad, for the few jobs that no element can do.
//
// The function runs in a worker, which has an event loop of its own, so the frames go on while the server's is blocked.
// A callback belongs to the thread that made it. So the worker makes the probe's callback, and sends its address to the
// server, which puts it on the pad. The worker must then live until the pad's pipeline has stopped.
import { dataLastCallback, register } from "../glib/callbacks.ts";
import { addressOf, type Pointer, view } from "../glib/memory.ts";
import { gobject } from "../glib/symbols.ts";
import { Element } from "./element.ts";
import { isKeyframe, timeOf } from "./frame.ts";
import {
  BUFFER,
  BUFFER_COPY_STAMPS,
  BUFFER_FLAG_DELTA_UNIT,
  CLOCK_TIME_NONE,
  PROBE_INFO,
  PROBE_RETURN,
  PROBE_TYPE_BUFFER,
  PROBE_TYPE_PUSH,
} from "./layout.ts";
import type { Pad } from "./pad.ts";
import { gst } from "./symbols.ts";

/** A frame on its way. Neither it nor its bytes may be kept. */
export interface Passing {
  keyframe: boolean;
  timeNs: bigint | undefined;
  bytes(): Uint8Array;
}

/** What becomes of a frame: it passes, is dropped, is replaced by a keyframe with other bytes, or gets another time. */
export type Ruling = "pass" | "drop" | { bytes: Uint8Array } | { timeNs: bigint };

/** Judges the frames of one pad, in their order. */
export type Rule = (frame: Passing) => Ruling;

/** How C reaches a rule. It can be sent to another thread. */
export interface RuleAddress {
  callback: bigint;
  userData: bigint;
}

/** Shared by all rules of a thread, so that a frame makes no garbage. */
let scratch = new Uint8Array(0);

/** In the worker: lets C call a rule, until the result is disposed. */
export function offerRule(rule: Rule): Disposable & { address: RuleAddress } {
  const registration = register((_pad, info) => {
    const buffer = view(info!).getPointer(PROBE_INFO.data)!;
    const ruling = rule({ keyframe: isKeyframe(buffer), timeNs: timeOf(buffer), bytes: () => read(buffer) });
    if (ruling === "drop") return PROBE_RETURN.drop;
    if (ruling === "pass") return PROBE_RETURN.ok;
    const changed = "bytes" in ruling ? refilled(buffer, ruling.bytes) : retimed(buffer, ruling.timeNs);
    new BigUint64Array(view(info!).getArrayBuffer(8, PROBE_INFO.data))[0] = addressOf(changed);
    return PROBE_RETURN.ok;
  });
  return {
    address: { callback: addressOf(dataLastCallback()), userData: addressOf(registration.userData) },
    [Symbol.dispose]: () => registration[Symbol.dispose](),
  };
}

/** In the server: has a worker's rule judge all that is pushed through a pad, for the rest of the pad's life. */
export function applyRule(pad: Pad, { callback, userData }: RuleAddress): void {
  const { create } = Deno.UnsafePointer;
  gst().gst_pad_add_probe(pad.pointer, PROBE_TYPE_BUFFER | PROBE_TYPE_PUSH, create(callback), create(userData), null);
}

/** Gives a number for a new reference to an element, which another thread must take with {@link receiveElement}. */
export function sendElement(element: Element): bigint {
  return addressOf(gobject().g_object_ref(element.pointer));
}

/** Takes the reference that {@link sendElement} made. The caller disposes it. */
export function receiveElement(address: bigint): Element {
  return new Element(Deno.UnsafePointer.create(address)!);
}

function read(buffer: Pointer): Uint8Array {
  const size = gst().gst_buffer_get_size(buffer);
  if (size > scratch.length) scratch = new Uint8Array(2 * Number(size));
  if (size > 0) gst().gst_buffer_extract(buffer, 0n, scratch, size);
  return scratch.subarray(0, Number(size));
}

/** Takes the buffer, and gives a keyframe with its times. */
function refilled(buffer: Pointer, bytes: Uint8Array): Pointer {
  const fresh = gst().gst_buffer_new_memdup(bytes as Uint8Array<ArrayBuffer>, BigInt(bytes.length))!;
  gst().gst_buffer_copy_into(fresh, buffer, BUFFER_COPY_STAMPS, 0n, gst().gst_buffer_get_size(buffer));
  gst().gst_buffer_unset_flags(fresh, BUFFER_FLAG_DELTA_UNIT);
  gst().gst_mini_object_unref(buffer);
  return fresh;
}

/** Takes the buffer, and gives one with the same content. */
function retimed(buffer: Pointer, timeNs: bigint): Pointer {
  const own = gst().gst_mini_object_make_writable(buffer)!;
  const write = (offset: number, value: bigint) => new BigUint64Array(view(own).getArrayBuffer(8, offset)).fill(value);
  write(BUFFER.pts, timeNs);
  write(BUFFER.dts, timeNs);
  write(BUFFER.duration, CLOCK_TIME_NONE);
  return own;
}
