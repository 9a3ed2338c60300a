import { Element } from "./element.ts";
import { cString } from "../glib/memory.ts";
import { Pad } from "./pad.ts";
import { gobject } from "../glib/symbols.ts";
import { gst } from "./symbols.ts";

/**
 * Puts a queue that drops its oldest frame behind an appsrc that has not started. The caller disposes it.
 *
 * An appsrc can drop its oldest frame too. But in GStreamer 1.22 it then copies the next one, lets go of the original,
 * and reads it again, by when another pipeline may have freed it.
 */
export function insertSkipper(source: Element): Element {
  const queue = new Element(gobject().g_object_ref_sink(gst().gst_element_factory_make(cString("queue"), null))!);
  const frames = Number(source.get("max-buffers"));
  queue.set({ leaky: "downstream", "max-size-buffers": frames, "max-size-bytes": 0, "max-size-time": 0 });
  using parent = new Element(gst().gst_object_get_parent(source.pointer)!);
  gst().gst_bin_add(parent.pointer, queue.pointer);

  using from = source.pad("src"), input = queue.pad("sink"), output = queue.pad("src");
  const peer = gst().gst_pad_get_peer(from.pointer);
  if (peer) {
    using to = new Pad(peer);
    gst().gst_pad_unlink(from.pointer, to.pointer);
    output.linkUnchecked(to);
  }
  from.linkUnchecked(input);
  return queue;
}
