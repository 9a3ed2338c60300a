import { ERROR } from "./layout.ts";
import { borrowString, type PointerOut, view } from "./memory.ts";
import { glib } from "./symbols.ts";

/** A failure that GLib or GStreamer reported. */
export class NativeError extends Error {
  override name = "NativeError";

  /** @param detail GStreamer's text for developers, which often holds the real cause. */
  constructor(message: string, readonly detail = "") {
    super(message);
  }
}

/** Turns the GError that C stored, if any, into an exception object, and frees it. */
export function takeError(out: PointerOut, detail?: string): NativeError | undefined {
  const error = out.value;
  if (!error) return undefined;
  const message = borrowString(view(error).getPointer(ERROR.message)) ?? "unknown error";
  glib().g_error_free(error);
  return new NativeError(message, detail);
}
