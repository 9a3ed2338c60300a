import { APP_SRC_CLASS } from "./layout.ts";
import { cString, type Pointer, view } from "../glib/memory.ts";
import { glib, gobject } from "../glib/symbols.ts";

const MUTEX_BYTES = 8n;

/** A zeroed GMutex, which keeps a cut and a disconnection from removing one handler at once. It is never freed. */
let cutting: Deno.PointerValue = null;

/**
 * The "handoff" signal of a fakesink, connected to the C function behind the "push-buffer" action of an appsrc.
 *
 * Invalidating a closure overwrites its data and its marshaller, so only the thread that invokes it may do that. The
 * event loop disconnects it instead.
 */
export class Handoff implements Disposable {
  readonly #sink: Pointer;
  readonly #source: Pointer;
  readonly #onFrame: bigint;
  readonly #onFull: bigint | undefined;

  /** Borrows both elements, of which the appsrc must outlive it. With `cuts`, a full queue ends it. */
  constructor(sink: Pointer, source: Pointer, cuts: boolean) {
    this.#sink = gobject().g_object_ref(sink)!;
    this.#source = source;
    // The closure owns a reference to the appsrc, and the one that cuts it owns one to the closure.
    const push = view(view(source).getPointer(0)!).getPointer(APP_SRC_CLASS.pushBuffer);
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
  glib().g_mutex_lock(cutting ??= glib().g_atomic_rc_box_alloc0(MUTEX_BYTES));
  return { [Symbol.dispose]: () => glib().g_mutex_unlock(cutting) };
}
