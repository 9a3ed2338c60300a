// Offsets and constants from GStreamer's WebRTC headers. They are the same on x86-64 and arm64, and a test compiles each.

/** The result of a `GstPromise` that was answered, and neither interrupted nor dropped. */
export const PROMISE_REPLIED = 2;
/** The type of RTCP packet, and its two formats, by which a receiver asks for a keyframe. */
export const RTCP_FEEDBACK = { payloadSpecific: 206, pli: 1, fir: 4 } as const;
