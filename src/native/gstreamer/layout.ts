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
/** `GST_RESOURCE_ERROR_*`, under the names that `NativeError.kind` has for them. */
export const RESOURCE_ERROR = {
  "resource/failed": 1,
  "resource/not-found": 3,
  "resource/busy": 4,
  "resource/open-read": 5,
  "resource/open-write": 6,
  "resource/open-read-write": 7,
  "resource/read": 9,
  "resource/write": 10,
  "resource/settings": 13,
  "resource/no-space-left": 14,
  "resource/not-authorized": 15,
} as const;
/** `GST_STREAM_ERROR_*`, named in the same way. */
export const STREAM_ERROR = {
  "stream/failed": 1,
  "stream/decode": 7,
  "stream/encode": 8,
  "stream/demux": 9,
  "stream/mux": 10,
  "stream/format": 11,
} as const;
/** `GST_PARSE_ERROR_*`, named in the same way. */
export const PARSE_ERROR = {
  "parse/syntax": 0,
  "parse/no-such-property": 2,
  "parse/link": 3,
  "parse/could-not-set-property": 4,
} as const;
/** The values of `GstFlowReturn` with which an element gives up its stream. */
export const FLOW = { "not-linked": -1, "not-negotiated": -4, error: -5, "not-supported": -6 } as const;
