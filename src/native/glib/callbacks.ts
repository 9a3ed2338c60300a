// Every call from C into JavaScript goes through a few callbacks that are never closed, and finds its handler by
// number. So a native thread can never jump into a callback that has gone, however late it comes.
//
// Such a call parks its native thread until the event loop turns. Keep them off the path of steady video.
import { PROBE_RETURN } from "../gstreamer/layout.ts";
import { addressOf } from "./memory.ts";
import { CALLBACK } from "./callback-signatures.ts";

/** Receives the first two arguments of a native call. */
export type Handler = (first: Deno.PointerValue, second: Deno.PointerValue) => number | void;

const handlers = new Map<bigint, Handler>();
let lastKey = 0n;

/** A handler's number, to be passed to C as user data. Disposing it makes later calls do nothing. */
export interface Registration extends Disposable {
  readonly userData: Deno.PointerValue;
}

/**
 * Lets C reach a handler through {@link dataFirstCallback} or {@link dataLastCallback}, until the result is disposed.
 */
export function register(handler: Handler): Registration {
  const key = ++lastKey;
  handlers.set(key, handler);
  return {
    userData: Deno.UnsafePointer.create(key),
    [Symbol.dispose]() {
      handlers.delete(key);
    },
  };
}

/** Runs `work` for C, which must never see an exception. */
export function shielded<T>(fallback: T, work: () => T | void): T {
  try {
    return work() ?? fallback;
  } catch (error) {
    queueMicrotask(() => reportError(error));
    return fallback;
  }
}

/** Makes a callback that any thread may call, on first use. It does not keep the process alive. */
export function permanentCallback<const D extends Deno.UnsafeCallbackDefinition>(
  definition: D,
  body: Deno.UnsafeCallback<D>["callback"],
): () => Deno.PointerObject {
  let callback: Deno.UnsafeCallback<D> | undefined;
  return () => {
    if (!callback) {
      callback = Deno.UnsafeCallback.threadSafe(definition, body);
      callback.unref();
    }
    return callback.pointer as Deno.PointerObject;
  };
}

/**
 * The callback for swapped signals and weak references, whose user data comes first. Arguments arrive as pointers, so
 * the upper half of a 32-bit one is undefined.
 */
export const dataFirstCallback: () => Deno.PointerObject = permanentCallback(
  CALLBACK.padProbe,
  (data, first, second) => shielded<number>(0, () => handlers.get(addressOf(data))?.(first, second)),
);

/** For pad probes, whose user data comes last. One that has been disposed lets the frame pass. */
export const dataLastCallback: () => Deno.PointerObject = permanentCallback(
  CALLBACK.padProbe,
  (first, second, data) => shielded<number>(PROBE_RETURN.ok, () => handlers.get(addressOf(data))?.(first, second)),
);
