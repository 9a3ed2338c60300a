import { NativeError, takeError } from "../glib/error.ts";
import { MESSAGE } from "./layout.ts";
import { type Pointer, PointerOut, takeString, view } from "../glib/memory.ts";
import { NativeObject } from "./object.ts";
import { gst } from "./symbols.ts";
import { readStructure, type Structure, typeNameOf } from "./value.ts";

/** A copy of a message. */
export interface Message {
  /** The name of the object that posted it. */
  source: string;
  /** For `error` and `warning`. */
  error?: NativeError;
  /** For `element` and `application`. */
  structure?: Structure;
}

/** GStreamer's names of the kinds of message. */
export type MessageKind = "error" | "warning" | "eos" | "state-changed" | "async-done" | "latency" | "element";

/** Carries messages from GStreamer's threads. Only the kinds that someone listens to reach JavaScript. */
export class Bus extends NativeObject {
  /** @internal Takes the caller's reference. */
  constructor(pointer: Pointer) {
    super(pointer);
    gst().gst_bus_add_signal_watch(pointer);
    this.guard(() => gst().gst_bus_remove_signal_watch(pointer));
  }

  /** Calls `listener` on the event loop with each message of that kind, until the result is disposed. */
  on(kind: MessageKind, listener: (message: Message) => void): Disposable {
    return this.connect(`message::${kind}`, (message) => listener(readMessage(kind, message!)));
  }
}

function readMessage(kind: MessageKind, message: Pointer): Message {
  const sender = view(message).getPointer(MESSAGE.source);
  const source = (sender && takeString(gst().gst_object_get_name(sender))) ?? "";
  if (kind === "error" || kind === "warning") {
    const [error, debug, extra] = [new PointerOut(), new PointerOut(), new PointerOut()];
    gst()[`gst_message_parse_${kind}`](message, error.slot, debug.slot);
    gst()[`gst_message_parse_${kind}_details`](message, extra.slot);
    const context = {
      // The first line of the debugging text is a place in GStreamer's source.
      detail: takeString(debug.value)?.split("\n").slice(1).join(" ").trim(),
      details: extra.value ? readStructure(extra.value).fields : {},
      sourceType: sender ? typeNameOf(sender) : undefined,
    };
    return { source, error: takeError(error, context) ?? new NativeError("unknown error") };
  }
  const structure = kind === "element" && gst().gst_message_get_structure(message);
  return { source, structure: structure ? readStructure(structure) : undefined };
}
