import { CONNECT_SWAPPED } from "./layout.ts";
import { cString, type Pointer, view } from "./memory.ts";
import { glib, gobject } from "./symbols.ts";

/** Counts signals on the threads that emit them, without JavaScript. Their emitters must outlive it. */
export class SignalCounter implements Disposable {
  // Each handler owns a reference, since it may still run on its thread after it has been disconnected.
  readonly #cell = glib().g_atomic_rc_box_alloc0(8n)!;
  readonly #owned = new DisposableStack();

  constructor() {
    this.#owned.defer(() => glib().g_atomic_rc_box_release(this.#cell));
  }

  get count(): number {
    return this.#owned.disposed ? 0 : view(this.#cell).getUint32();
  }

  countOn(emitter: Pointer, signal: string): void {
    this.#connect(emitter, signal, glib().g_atomic_int_inc_address);
  }

  resetOn(emitter: Pointer, signal: string): void {
    this.#connect(emitter, signal, glib().g_nullify_pointer_address);
  }

  [Symbol.dispose](): void {
    this.#owned.dispose();
  }

  #connect(emitter: Pointer, signal: string, action: Deno.PointerValue): void {
    const cell = glib().g_atomic_rc_box_acquire(this.#cell);
    const release = glib().g_atomic_rc_box_release_address;
    const id = gobject().g_signal_connect_data(emitter, cString(signal), action, cell, release, CONNECT_SWAPPED);
    this.#owned.defer(() => gobject().g_signal_handler_disconnect(emitter, id));
  }
}
