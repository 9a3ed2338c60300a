import { library } from "../library.ts";

/** GStreamer's WebRTC library, for the offers and answers that webrtcbin takes. */
export const gstWebRtc = library("libgstwebrtc-1.0.so.0", "gstreamer1.0-plugins-bad", {
  gst_webrtc_session_description_new: { parameters: ["i32", "pointer"], result: "pointer" },
  gst_webrtc_session_description_free: { parameters: ["pointer"], result: "void" },
});

/** GStreamer's SDP library, which turns text into a message and back. */
export const gstSdp = library("libgstsdp-1.0.so.0", "gstreamer1.0-plugins-base", {
  gst_sdp_message_new_from_text: { parameters: ["buffer", "buffer"], result: "i32" },
  gst_sdp_message_as_text: { parameters: ["pointer"], result: "pointer" },
});

/** The promises by which webrtcbin answers its actions. Waiting for one runs off the event loop. */
export const gstPromise = library("libgstreamer-1.0.so.0", "libgstreamer1.0-0", {
  gst_promise_new: { parameters: [], result: "pointer" },
  gst_promise_wait: { parameters: ["pointer"], result: "i32", nonblocking: true },
  gst_promise_interrupt: { parameters: ["pointer"], result: "void" },
  gst_promise_get_reply: { parameters: ["pointer"], result: "pointer" },
});

/** These may wait for a lock that one of webrtcbin's threads holds. */
export const gobjectAsync = library("libgobject-2.0.so.0", "libgstreamer1.0-0", {
  // Both are variadic. Both ABIs pass such a function its integers and pointers as they do any other.
  g_signal_emit_by_name: {
    parameters: ["pointer", "buffer", "pointer", "pointer"],
    result: "void",
    nonblocking: true,
  },
  g_object_get: { parameters: ["pointer", "buffer", "buffer", "pointer"], result: "void", nonblocking: true },
});
