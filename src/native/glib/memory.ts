import { LIST } from "./layout.ts";
import { glib } from "./symbols.ts";

/** An address that is not NULL. */
export type Pointer = Deno.PointerObject;

const encoder = new TextEncoder();

/** Encodes text for C. */
export function cString(text: string): Uint8Array<ArrayBuffer> {
  if (text.includes("\0")) throw new TypeError(`text must not hold a NUL character: ${JSON.stringify(text)}`);
  return encoder.encode(`${text}\0`);
}

/** Copies a string that C still owns. */
export function borrowString(pointer: Deno.PointerValue): string | undefined {
  return pointer ? Deno.UnsafePointerView.getCString(pointer) : undefined;
}

/** Copies a string that is ours, and frees it. */
export function takeString(pointer: Deno.PointerValue): string | undefined {
  const text = borrowString(pointer);
  glib().g_free(pointer);
  return text;
}

/** Copies a NULL-terminated array of strings that is ours, and frees it. */
export function takeStrings(pointer: Deno.PointerValue): string[] {
  const strings: string[] = [];
  while (pointer) {
    const item = view(pointer).getPointer(strings.length * 8);
    if (!item) break;
    strings.push(borrowString(item)!);
  }
  glib().g_strfreev(pointer);
  return strings;
}

/** The items of a GList, which is left as it is. */
export function listItems(list: Deno.PointerValue): Pointer[] {
  const items: Pointer[] = [];
  for (let node = list; node; node = view(node).getPointer(LIST.next)) items.push(view(node).getPointer(LIST.data)!);
  return items;
}

/** The items of a GList that is ours. The list is freed, and the caller owns the items. */
export function takeList(list: Deno.PointerValue): Pointer[] {
  const items = listItems(list);
  glib().g_list_free(list);
  return items;
}

/** Reads the memory at an address. Nothing checks that it is still there. */
export function view(pointer: Pointer): Deno.UnsafePointerView {
  return new Deno.UnsafePointerView(pointer);
}

/** A pointer as a number, which can be compared or be a key. NULL is 0. */
export function addressOf(pointer: Deno.PointerValue): bigint {
  return Deno.UnsafePointer.value(pointer);
}

/** A place for C to store a pointer. */
export class PointerOut {
  readonly slot: BigUint64Array<ArrayBuffer> = new BigUint64Array(1);

  get value(): Deno.PointerValue {
    return Deno.UnsafePointer.create(this.slot[0]!);
  }
}
