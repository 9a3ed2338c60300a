import { TYPE, VALUE_DATA, VALUE_SIZE } from "../glib/layout.ts";
import { borrowString, cString, type Pointer, takeString, view } from "../glib/memory.ts";
import { gobject } from "../glib/symbols.ts";
import { libc } from "../system/symbols.ts";
import { gst } from "./symbols.ts";

/** A property or field. Enumerations, flags, fractions, caps and ranges appear in GStreamer's text form. */
export type Value = string | number | boolean;

const NUMERIC_TYPES = new Set(["gint", "guint", "glong", "gulong", "gint64", "guint64", "gfloat", "gdouble"]);

/** A GValue in JavaScript's memory. */
export class ValueSlot implements Disposable {
  readonly bytes: Uint8Array<ArrayBuffer> = new Uint8Array(new ArrayBuffer(VALUE_SIZE));

  constructor(readonly type: bigint) {
    gobject().g_value_init(this.bytes, type);
  }

  /** Borrowed, from a slot whose type holds a pointer. */
  get pointer(): Deno.PointerValue {
    return Deno.UnsafePointer.create(new DataView(this.bytes.buffer).getBigUint64(VALUE_DATA, true));
  }

  /** Stores a value, or tells that it does not suit the type. */
  write(value: Value): boolean {
    const text = cString(String(value));
    clearErrno();
    if (this.type !== TYPE.string) return gst().gst_value_deserialize(this.bytes, text) !== 0;
    gobject().g_value_set_string(this.bytes, text);
    return true;
  }

  [Symbol.dispose](): void {
    gobject().g_value_unset(this.bytes);
  }
}

/**
 * To be called just before GStreamer reads caps from text. It refuses a set of flags that is 0, which most video has, if
 * an earlier system call on the thread has failed with EINVAL.
 */
export function clearErrno(): void {
  new Int32Array(view(libc().__errno_location()!).getArrayBuffer(4))[0] = 0;
}

/** The name of a `GType`, such as `gint` or `GstStructure`. */
export function typeName(type: bigint): string {
  return borrowString(gobject().g_type_name(type))!;
}

/** The name of a GObject's type, such as `GstFileSink`. */
export function typeNameOf(object: Pointer): string {
  // An instance begins with a pointer to its class, and a class with its type.
  return typeName(view(view(object).getPointer(0)!).getBigUint64(0));
}

/** Reads the bytes of a GValue. */
export function readValue(bytes: Uint8Array<ArrayBuffer>): Value | undefined {
  const type = new DataView(bytes.buffer).getBigUint64(0, true);
  if (type === TYPE.string) return borrowString(gobject().g_value_get_string(bytes));
  if (type === TYPE.boolean) return gobject().g_value_get_boolean(bytes) !== 0;
  const text = takeString(gst().gst_value_serialize(bytes));
  return NUMERIC_TYPES.has(typeName(type)) ? Number(text) : text;
}

/** A copy of a GstStructure. */
export interface Structure {
  /** Its name, which in caps is the media type, such as `video/x-raw`. */
  name: string;
  /** Its fields by name, without those that have no text form. */
  fields: Record<string, Value>;
}

/** Copies a GstStructure that C still owns. */
export function readStructure(structure: Pointer): Structure {
  const fields: Record<string, Value> = {};
  for (let index = 0; index < gst().gst_structure_n_fields(structure); index++) {
    const name = borrowString(gst().gst_structure_nth_field_name(structure, index))!;
    const bytes = new Uint8Array(VALUE_SIZE);
    Deno.UnsafePointerView.copyInto(gst().gst_structure_get_value(structure, cString(name))!, bytes);
    const value = readValue(bytes);
    if (value !== undefined) fields[name] = value;
  }
  return { name: borrowString(gst().gst_structure_get_name(structure))!, fields };
}
