import { copyBuffer } from "./frame.ts";
import { NativeObject } from "./object.ts";

/** One of GStreamer's RTP sessions. */
export class RtpSession extends NativeObject {
  /** Reports each compound RTCP packet that arrives. Only the thread that reads RTCP waits for the listener. */
  onRtcp(listener: (packet: Uint8Array) => void): Disposable {
    return this.connect("on-receiving-rtcp", (buffer) => listener(copyBuffer(buffer!)));
  }
}
