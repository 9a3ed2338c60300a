// Offsets and constants from the RTSP server's headers. They are the same on x86-64 and arm64, and a test compiles each.

export const RTSP_FACTORY_CLASS = { createElement: 144 } as const;
export const RTSP_CONTEXT = { uri: 32, sessionMedia: 72, media: 88 } as const;
export const RTSP_URL = { path: 40, query: 48 } as const;
export const RTSP_AUTH_BASIC_AND_DIGEST = 3;
export const RTSP_TRANSPORT_UDP_AND_TCP = 5;
