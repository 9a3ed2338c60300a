import { type Descriptor, V4l2Error } from "./descriptor.ts";
import { CTRL_FLAG, CTRL_TYPE, STRUCT, TEXT_LENGTH, VIDIOC } from "./layout.ts";
import { Struct } from "./struct.ts";

// Bounds on a driver that never ends a list.
const MAX_CONTROLS = 1024;
const MAX_MENU_ITEMS = 1024;
const MAX_STRING_BYTES = 65536;

/** The kinds of control that hold at most one value. Arrays and codec structures are left out. */
export type ControlType = Lowercase<keyof typeof CTRL_TYPE>;

/** Text for a string control, and a whole number for every other. */
export type ControlValue = bigint | string;

/** A control as its driver describes it at one moment. */
export interface Control {
  id: number;
  type: ControlType;
  name: string;
  /** For a string, these three are about its length in bytes. For a bitmask, `max` has the bits that may be set. */
  min: bigint;
  max: bigint;
  step: bigint;
  default: bigint;
  /** The items of a menu, which may skip indices. Those of an integer menu are labelled with their numbers. */
  menu: { index: number; label: string }[];
  readOnly: boolean;
  writeOnly: boolean;
  inactive: boolean;
  /** Cannot be changed for now, usually because the device is streaming. */
  grabbed: boolean;
}

const TYPES = new Map<number, ControlType>(
  Object.entries(CTRL_TYPE).map(([name, code]) => [code, name.toLowerCase() as ControlType]),
);

/** Asks a node for all its controls that hold at most one value, with their menus. */
export async function listControls(fd: Descriptor): Promise<Control[]> {
  const controls: Control[] = [];
  let id = 0;
  for (let count = 0; count < MAX_CONTROLS; count++) {
    const answer = await query(fd, id | CTRL_FLAG.NEXT_CTRL);
    const next = answer?.u32(STRUCT.v4l2_query_ext_ctrl.id) ?? 0;
    if (!answer || next <= id) break;
    id = next;
    const control = readDescription(answer);
    if (control) controls.push({ ...control, menu: await listMenu(fd, control) });
  }
  await fd.assertPresent();
  return controls;
}

/** A control's present value. Undefined if it has none, or the camera will not tell it. */
export async function getControl(fd: Descriptor, control: Control): Promise<ControlValue | undefined> {
  if (control.writeOnly || control.type === "button") return undefined;
  const request = valueRequest(control);
  if (!await fd.ioctl(VIDIOC.G_EXT_CTRLS, request)) {
    await fd.assertPresent();
    return undefined;
  }
  const at = STRUCT.v4l2_ext_control;
  if (control.type === "string") return request.text(TEXT_AT, request.bytes.length - TEXT_AT);
  if (control.type === "integer64") return request.i64(CONTROL_AT + at.value64);
  return BigInt(control.type === "bitmask" ? request.u32(CONTROL_AT + at.value) : request.i32(CONTROL_AT + at.value));
}

/** Sets a control. If the driver refuses, it throws, with the reason where the control's flags show one. */
export async function setControl(fd: Descriptor, control: Control, value: ControlValue): Promise<void> {
  const request = valueRequest(control);
  const at = STRUCT.v4l2_ext_control;
  if (control.type === "string") {
    const text = new TextEncoder().encode(String(value));
    const room = request.bytes.length - TEXT_AT - 1;
    if (text.length > room) throw new V4l2Error(`"${control.name}" takes at most ${room} bytes, not ${text.length}`);
    request.bytes.set(text, TEXT_AT);
  } else if (control.type === "integer64") {
    request.set64(CONTROL_AT + at.value64, BigInt(value));
  } else {
    request.set32(CONTROL_AT + at.value, Number(value));
  }
  if (await fd.ioctl(VIDIOC.S_EXT_CTRLS, request)) return;
  await fd.assertPresent();
  const answer = await query(fd, control.id);
  const cause = refusalCause(answer && readDescription(answer));
  throw new V4l2Error(`${fd.path} refused to set "${control.name}" to ${value}${cause ? `: ${cause}` : ""}`);
}

function refusalCause(control: Control | undefined): string | undefined {
  if (control?.readOnly) return "it is read-only";
  if (control?.grabbed) return "it cannot change while the camera is streaming";
  if (control?.inactive) return "it is inactive; switch off the automatic mode that governs it";
  return undefined;
}

async function query(fd: Descriptor, id: number): Promise<Struct | undefined> {
  const at = STRUCT.v4l2_query_ext_ctrl;
  const argument = new Struct(at.sizeof).set32(at.id, id);
  return await fd.ioctl(VIDIOC.QUERY_EXT_CTRL, argument) ? argument : undefined;
}

function readDescription(answer: Struct): Control | undefined {
  const at = STRUCT.v4l2_query_ext_ctrl;
  const type = TYPES.get(answer.u32(at.type));
  const has = (flag: number) => (answer.u32(at.flags) & flag) !== 0;
  if (!type || has(CTRL_FLAG.DISABLED) || answer.u32(at.nr_of_dims) > 0) return undefined;
  // Some drivers extend the top bit of a mask as if it were a sign.
  const number = (offset: number) => type === "bitmask" ? BigInt.asUintN(32, answer.i64(offset)) : answer.i64(offset);
  return {
    id: answer.u32(at.id),
    type,
    name: answer.label(at.name, TEXT_LENGTH.v4l2_query_ext_ctrl.name),
    min: number(at.minimum),
    max: number(at.maximum),
    step: BigInt.asUintN(64, answer.i64(at.step)) || 1n,
    default: number(at.default_value),
    menu: [],
    readOnly: has(CTRL_FLAG.READ_ONLY),
    writeOnly: has(CTRL_FLAG.WRITE_ONLY),
    inactive: has(CTRL_FLAG.INACTIVE),
    grabbed: has(CTRL_FLAG.GRABBED),
  };
}

async function listMenu(fd: Descriptor, control: Control): Promise<Control["menu"]> {
  if (control.type !== "menu" && control.type !== "integer_menu") return [];
  const at = STRUCT.v4l2_querymenu;
  const first = Number(control.min);
  const last = Math.min(Number(control.max), first + MAX_MENU_ITEMS - 1);
  const menu: Control["menu"] = [];
  for (let index = first; index <= last; index++) {
    const item = new Struct(at.sizeof).set32(at.id, control.id).set32(at.index, index);
    if (!await fd.ioctl(VIDIOC.QUERYMENU, item)) continue;
    const isText = control.type === "menu";
    menu.push({
      index,
      label: isText ? item.label(at.name, TEXT_LENGTH.v4l2_querymenu.name) : `${item.i64(at.value)}`,
    });
  }
  return menu;
}

// A request for a value is one block: the list's header, its single control, and the text of a string.
const CONTROL_AT = STRUCT.v4l2_ext_controls.sizeof;
const TEXT_AT = CONTROL_AT + STRUCT.v4l2_ext_control.sizeof;

function valueRequest(control: Control): Struct {
  const { v4l2_ext_controls: list, v4l2_ext_control: at } = STRUCT;
  const textBytes = control.type === "string" ? Math.min(Number(control.max) + 1, MAX_STRING_BYTES) : 0;
  const request = new Struct(TEXT_AT + textBytes).set32(list.count, 1).setPointer(list.controls, CONTROL_AT)
    .set32(CONTROL_AT + at.id, control.id).set32(CONTROL_AT + at.size, textBytes);
  return textBytes > 0 ? request.setPointer(CONTROL_AT + at.string, TEXT_AT) : request;
}
