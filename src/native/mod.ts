/**
 * GLib, GStreamer, its RTSP server and V4L2, through FFI. Objects are disposable: write `using`, or `await using` for
 * pipelines and monitors. Call {@link startGstreamer} first.
 *
 * @module
 */
export { Inlet, Outlet } from "./bridge.ts";
export type { Bus, Message, MessageKind } from "./bus.ts";
export { Caps } from "./caps.ts";
export { describeElement, quote } from "./description.ts";
export { type DeviceFilter, type DeviceListener, DeviceMonitor, type MonitoredDevice } from "./device-monitor.ts";
export { Bin, type Element, type State } from "./element.ts";
export { NativeError } from "./error.ts";
export { ElementFactory } from "./factory.ts";
export { Frame, FrameQueue } from "./frame.ts";
export { type DiskSpace, diskSpace } from "./disk-space.ts";
export { type GzListener, GzTransport } from "./gz-transport.ts";
export { MissingPackageError } from "./library.ts";
export { type Encoding, encodingOf, fraction, MEDIA_TYPES, type Mode, modeCaps, parseFraction } from "./mode.ts";
export type { Pad } from "./pad.ts";
export { Pipeline } from "./pipeline.ts";
export type { RtspMediaPlan, RtspRequest, RtspViewer } from "./rtsp-factory.ts";
export { RtspServer, type RtspServerOptions } from "./rtsp-server.ts";
export { gstreamerVersion, monotonicNs, startGstreamer } from "./runtime.ts";
export * as v4l2 from "./v4l2/mod.ts";
export type { Structure, Value } from "./value.ts";
