import { NativeError } from "../glib/error.ts";
import { ITERATOR_OK, STATE, STATE_CHANGE } from "./layout.ts";
import { VALUE_SIZE } from "../glib/layout.ts";
import { cString, takeString } from "../glib/memory.ts";
import { NamedObject } from "./object.ts";
import { Pad } from "./pad.ts";
import { gobject } from "../glib/symbols.ts";
import { gst } from "./symbols.ts";

/** The four states of an element. */
export type State = "null" | "ready" | "paused" | "playing";

/** A GStreamer element. */
export class Element extends NamedObject {
  /** The name by which descriptions call its kind, such as `v4l2src`. */
  get factoryName(): string | undefined {
    const factory = gst().gst_element_get_factory(this.pointer);
    return factory ? takeString(gst().gst_object_get_name(factory)) : undefined;
  }

  /** The state that it is in now, without waiting for a change that is under way. */
  get state(): State {
    const current = new Int32Array(1);
    gst().gst_element_get_state(this.pointer, current, null, 0n);
    return (Object.keys(STATE) as State[]).find((state) => STATE[state] === current[0])!;
  }

  /** Starts a change of state, off the event loop. `live` tells that the element makes data only while playing. */
  async setState(state: State): Promise<{ live: boolean }> {
    const { name } = this;
    const result = await this.hold((pointer) => gst().gst_element_set_state(pointer, STATE[state]));
    if (result === STATE_CHANGE.failure) throw new NativeError(`${name} could not change to the ${state} state`);
    return { live: result === STATE_CHANGE.noPreroll };
  }

  /** One of its permanent pads, such as `src`. The caller disposes it. */
  pad(name: string): Pad {
    const pointer = gst().gst_element_get_static_pad(this.pointer, cString(name));
    if (!pointer) throw new NativeError(`${this.name} has no pad "${name}"`);
    return new Pad(pointer);
  }

  /** Links to an element in the same bin, off the event loop, since that may ask a device for its formats. */
  async link(next: Element): Promise<void> {
    const failure = `cannot link ${this.name} to ${next.name}: they are in different bins, or share no format`;
    const linked = await this.hold((from) => next.hold((to) => gst().gst_element_link(from, to)));
    if (!linked) throw new NativeError(failure);
  }

  /** Undoes {@link Element.link}. */
  unlink(next: Element): void {
    gst().gst_element_unlink(this.pointer, next.pointer);
  }
}

/** An element that holds others. It keeps its own references to them. */
export class Bin extends Element {
  /** Makes an empty bin. */
  static create(name: string): Bin {
    return new Bin(gobject().g_object_ref_sink(gst().gst_bin_new(cString(name)))!);
  }

  /** Puts elements into it. It throws for one that is in a bin already, or whose name is taken. */
  add(...elements: Element[]): void {
    for (const element of elements) {
      if (!gst().gst_bin_add(this.pointer, element.pointer)) {
        throw new NativeError(`cannot add ${element.name} to ${this.name}: it is in a bin, or its name is taken`);
      }
    }
  }

  /** Takes an element out, which unlinks it. It throws if the element is not in this bin. */
  remove(element: Element): void {
    if (!gst().gst_bin_remove(this.pointer, element.pointer)) {
      throw new NativeError(`${element.name} is not in ${this.name}`);
    }
  }

  /** Finds an element at any depth. The caller disposes it. */
  element(name: string): Element {
    const pointer = gst().gst_bin_get_by_name(this.pointer, cString(name));
    if (!pointer) throw new NativeError(`there is no element named "${name}"`);
    return new Element(pointer);
  }

  /** Lends each sink that it holds directly to `visit`. */
  forEachSink(visit: (sink: Element) => void): void {
    visitAll(gst().gst_bin_iterate_sinks(this.pointer), visit);
  }

  /** Lends each element that it holds, at any depth, to `visit`. */
  forEachElement(visit: (element: Element) => void): void {
    visitAll(gst().gst_bin_iterate_recurse(this.pointer), visit);
  }

  /** A pad of one of its elements. The caller disposes it. */
  padOf(elementName: string, padName: string): Pad {
    using element = this.element(elementName);
    return element.pad(padName);
  }
}

/** Takes an iterator over elements. */
function visitAll(iterator: Deno.PointerValue, visit: (element: Element) => void): void {
  const slot = new BigUint64Array(VALUE_SIZE / 8);
  using elements = new DisposableStack();
  const found: Element[] = [];
  while (gst().gst_iterator_next(iterator, slot) === ITERATOR_OK) {
    found.push(elements.use(new Element(gobject().g_object_ref(Deno.UnsafePointer.create(slot[1]!))!)));
    gobject().g_value_unset(slot);
  }
  gst().gst_iterator_free(iterator);
  found.forEach(visit);
}
