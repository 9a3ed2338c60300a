// Offsets and constants from GStreamer's headers. They are the same on x86-64 and arm64, and a test compiles each.

export const STATE = { null: 1, ready: 2, paused: 3, playing: 4 } as const;
export const STATE_CHANGE = { failure: 0, noPreroll: 3 } as const;
export const PARSE_FLAG = { fatalErrors: 1, placeInBin: 4 } as const;
export const LINK_UNCHECKED = 8;
export const MESSAGE = { source: 80 } as const;
export const FAILURE = { message: 2, code: 1 } as const;
export const STATIC_PAD_TEMPLATE = { direction: 8 } as const;
export const PAD_DIRECTION = { src: 1, sink: 2 } as const;
export const FACTORY_TYPE_ANY = (1n << 49n) - 1n;
export const CLOCK_TIME_NONE = 2n ** 64n - 1n;
export const BUFFER = { flags: 16, pts: 72, dts: 80 } as const;
export const BUFFER_FLAG_DELTA_UNIT = 8192;
export const PROBE_TYPE_BUFFER = 16;
export const PROBE_INFO = { data: 16 } as const;
export const PROBE_RETURN = { drop: 0, ok: 1, remove: 2 } as const;
export const EVENT_CUSTOM_UPSTREAM = 69121;
export const VIDEO_INFO = { size: 24 } as const;
export const ITERATOR_OK = 1;
export const APP_SRC_CLASS = { pushBuffer: 824 } as const;
