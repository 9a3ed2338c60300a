// Calls into webrtcbin and its parts. They all run off the event loop, since its threads hold its locks for long.
import { NativeError, readError } from "../glib/error.ts";
import { VALUE_DATA } from "../glib/layout.ts";
import { PROMISE_REPLIED } from "./layout.ts";
import { cString, PointerOut, takeString, view } from "../glib/memory.ts";
import { type NativeObject, SlowObject } from "../gstreamer/object.ts";
import { gst } from "../gstreamer/symbols.ts";
import { gobjectAsync, gstPromise, gstSdp, gstWebRtc } from "./symbols.ts";

const REPLY_TIMEOUT_MS = 10_000;
// These two are not in layout.ts, because their header comes with 150 packages. No connection works if one is wrong.
const SDP_TYPE = { offer: 1, answer: 3 };
const SESSION_DESCRIPTION = { sdp: 8 };

/** Memory that only a bare pointer leads to must not be collected during a call. */
const lent = new Set<unknown>();

type Argument = Deno.PointerValue | number | Uint8Array<ArrayBuffer> | BigUint64Array<ArrayBuffer>;

/** The call is variadic, so a number travels in the place of a pointer. */
function asPointer(value: Argument): Deno.PointerValue {
  if (typeof value === "number") return Deno.UnsafePointer.create(BigInt(value));
  return ArrayBuffer.isView(value) ? Deno.UnsafePointer.of(value) : value;
}

/** Emits an action signal. The place for its result, if it has one, follows its arguments. */
export async function act(object: NativeObject, signal: string, ...values: [Argument, Argument]): Promise<void> {
  const [first, second] = values.map(asPointer);
  lent.add(values);
  try {
    await object.hold((self) => gobjectAsync().g_signal_emit_by_name(self, cString(signal), first!, second!));
  } finally {
    lent.delete(values);
  }
}

/** The object that an action gives for a number. The caller disposes it. */
export async function partByNumber(object: NativeObject, signal: string, index: number): Promise<SlowObject> {
  const out = new PointerOut();
  await act(object, signal, index, out.slot);
  return partOf(out, signal);
}

/** The object that a property holds. The caller disposes it. */
export async function partByName(object: NativeObject, property: string): Promise<SlowObject> {
  return partOf(await read(object, property), property);
}

/** Reads a property. The caller owns whatever that points to. */
export async function read(object: NativeObject, property: string): Promise<PointerOut> {
  const out = new PointerOut();
  await object.hold((self) => gobjectAsync().g_object_get(self, cString(property), out.slot, null));
  return out;
}

/** Emits an action that ends in a promise, and lends `use` the fields of its reply that hold pointers. */
export async function request<T = void>(
  object: NativeObject,
  signal: string,
  argument: Deno.PointerValue,
  use?: (field: (name: string) => Deno.PointerValue) => T,
): Promise<T> {
  const promise = gstPromise().gst_promise_new();
  // A webrtcbin that is stopped drops its promises, and the waiting thread would never return.
  const timer = setTimeout(() => gstPromise().gst_promise_interrupt(promise), REPLY_TIMEOUT_MS);
  try {
    await act(object, signal, argument, promise);
    if (await gstPromise().gst_promise_wait(promise) !== PROMISE_REPLIED) {
      throw new NativeError(`webrtcbin gave no reply to ${signal}`);
    }
    const reply = gstPromise().gst_promise_get_reply(promise);
    const field = (name: string) => {
      const value = reply && gst().gst_structure_get_value(reply, cString(name));
      return value && view(value).getPointer(VALUE_DATA);
    };
    const error = field("error");
    if (error) throw readError(error);
    return use?.(field) as T;
  } finally {
    clearTimeout(timer);
    gst().gst_mini_object_unref(promise);
  }
}

/** Hands webrtcbin the remote offer or the local answer. */
export async function describe(bin: NativeObject, type: keyof typeof SDP_TYPE, sdp: string): Promise<void> {
  const message = new PointerOut();
  gstSdp().gst_sdp_message_new_from_text(cString(sdp), message.slot);
  const description = gstWebRtc().gst_webrtc_session_description_new(SDP_TYPE[type], message.value);
  try {
    await request(bin, `set-${type === "offer" ? "remote" : "local"}-description`, description);
  } finally {
    gstWebRtc().gst_webrtc_session_description_free(description);
  }
}

/** The SDP of a session description that C still owns. */
export function textOf(description: Deno.PointerValue): string {
  if (!description) throw new NativeError("webrtcbin made no answer");
  return takeString(gstSdp().gst_sdp_message_as_text(view(description).getPointer(SESSION_DESCRIPTION.sdp)))!;
}

function partOf({ value }: PointerOut, what: string): SlowObject {
  if (!value) throw new NativeError(`webrtcbin has no ${what}`);
  return new SlowObject(value);
}
