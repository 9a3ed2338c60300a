// Hands each frame from a fakesink in one pipeline to an appsrc in another, on the sending thread.
//
// The problem: frames must cross between pipelines without JavaScript, or video would stop whenever the event loop is
// busy. A consumer that is slow or fails must not disturb the sender. And this package ships no C of its own.
//
// The trick: GLib can connect a signal to any C function. A fakesink emits "handoff" with (sink, buffer, pad, data).
// A swapped closure exchanges the first and the last of these, so with the appsrc as its data it calls the function
// behind "push-buffer" with (appsrc, buffer). That takes its own reference to the buffer, and both ABIs let it ignore
// the further arguments.
//
// H.264 and H.265 need a second trick, since one dropped frame spoils all up to the next keyframe. The appsrc emits
// "enough-data" when its queue is full, and that is connected to `g_closure_invalidate` of the first closure. So the
// very frame that does not fit cuts the link, and no later one gets through.
//
// What keeps it safe:
// - The passing closure owns a reference to the appsrc, and the cutting closure owns one to the passing closure. So
//   neither can be freed under a thread that is still in a call.
// - Invalidating a closure overwrites its data and its marshaller, so only the thread that invokes it may do that. The
//   cut does, since "enough-data" is emitted within the push. The event loop disconnects the closure instead.
// - A cut and a disconnection both remove the handler, and must not do so at once. They take one mutex: the event loop
//   by plain calls, and the cut by marshal guards, which are C functions that GLib calls before and after a closure.
import { APP_SRC_CLASS } from "./layout.ts";
import { cString, type Pointer, view } from "../glib/memory.ts";
import { glib, gobject } from "../glib/symbols.ts";

const MUTEX_BYTES = 8n;

/** A zeroed GMutex, which keeps a cut and a disconnection from removing one handler at once. It is never freed. */
let cutting: Deno.PointerValue = null;

/** One link from a fakesink to an appsrc. Disposing it disconnects them. */
export class Handoff implements Disposable {
  readonly #sink: Pointer;
  readonly #source: Pointer;
  readonly #onFrame: bigint;
  readonly #onFull: bigint | undefined;

  /** Links the two. The appsrc must outlive the link. With `cuts`, the link ends when the appsrc's queue is full. */
  constructor(sink: Pointer, source: Pointer, cuts: boolean) {
    this.#sink = gobject().g_object_ref(sink)!;
    this.#source = source;
    const appSrcClass = view(source).getPointer(0)!;
    const push = view(appSrcClass).getPointer(APP_SRC_CLASS.pushBuffer);
    const pass = gobject().g_cclosure_new_swap(push, gobject().g_object_ref(source), gobject().g_object_unref_address);
    using _lock = lock();
    if (cuts) {
      const cut = gobject().g_cclosure_new_swap(
        gobject().g_closure_invalidate_address,
        gobject().g_closure_ref(pass),
        gobject().g_closure_unref_address,
      );
      const { g_mutex_lock_address: before, g_mutex_unlock_address: after } = glib();
      gobject().g_closure_add_marshal_guards(cut, cutting, before, cutting, after);
      this.#onFull = gobject().g_signal_connect_closure(source, cString("enough-data"), cut, 0);
    }
    this.#onFrame = gobject().g_signal_connect_closure(sink, cString("handoff"), pass, 0);
  }

  /** Whether a full queue has ended the link. */
  get isCut(): boolean {
    return !gobject().g_signal_handler_is_connected(this.#sink, this.#onFrame);
  }

  [Symbol.dispose](): void {
    {
      using _lock = lock();
      if (!this.isCut) gobject().g_signal_handler_disconnect(this.#sink, this.#onFrame);
    }
    if (this.#onFull) gobject().g_signal_handler_disconnect(this.#source, this.#onFull);
    gobject().g_object_unref(this.#sink);
  }
}

function lock(): Disposable {
  cutting ??= glib().g_atomic_rc_box_alloc0(MUTEX_BYTES);
  glib().g_mutex_lock(cutting);
  return { [Symbol.dispose]: () => glib().g_mutex_unlock(cutting) };
}
