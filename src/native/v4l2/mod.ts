/**
 * Video4Linux nodes: what they are, their formats, inputs and controls. No call blocks the event loop.
 *
 * @module
 */
export type { Control, ControlType, ControlValue } from "./controls.ts";
export { deviceNumber, V4l2Error } from "./descriptor.ts";
export type { Fraction, FrameIntervals, FrameSize, PixelRange } from "./formats.ts";
export { CID, CTRL_VALUE } from "./layout.ts";
export { type Capability, type Input, VideoNode } from "./video-node.ts";
