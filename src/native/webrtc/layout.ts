// Offsets and constants from GStreamer's WebRTC headers. They are the same on x86-64 and arm64, and a test compiles each.

export const PROMISE_REPLIED = 2;
export const RTCP_FEEDBACK = { payloadSpecific: 206, pli: 1, fir: 4 } as const;
