import type { v4l2 } from "drone-camera-manager/native";
import { nearestAllowed } from "../parameters.ts";

/** The kernel's numbers, as the host lends them. */
export type Constants = Pick<typeof v4l2, "CID" | "CTRL_VALUE">;

/** The name of a control after `V4L2_CID_`. */
export type ControlName = keyof Constants["CID"];

/** A control with the node that has it. */
export type BoundControl = v4l2.Control & { node: Pick<v4l2.VideoNode, "path" | "getControl" | "setControl"> };

/** A camera's controls. */
export interface Controls {
  /** By their names as parameters, as they were when the camera was opened. */
  known: Map<string, BoundControl>;
  /** Asks the camera again, since flags and ranges follow its modes. */
  list(): Promise<BoundControl[]>;
}

/** Gives a control if the camera has it, in a form that allows that use. */
export type FindControl = (name: ControlName, use?: "set" | "read") => BoundControl | undefined;

/** The number that a control holds now. It throws if the camera does not tell one. */
export async function read(control: BoundControl): Promise<bigint> {
  const value = await control.node.getControl(control);
  if (typeof value !== "bigint") throw new Error(`${control.node.path} does not tell its "${control.name}"`);
  return value;
}

/** Sets a control to a whole number. It throws if the camera refuses. */
export function write(control: BoundControl, value: bigint | number): Promise<void> {
  return control.node.setControl(control, BigInt(value));
}

/** Sets the allowed value that is nearest to a share of the control's range. */
export function writePercent(control: BoundControl, percent: number): Promise<void> {
  const { min, max } = control;
  return write(control, nearestAllowed(control, min + BigInt(Math.round(Number(max - min) * percent / 100))));
}
