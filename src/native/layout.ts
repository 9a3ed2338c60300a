// Offsets and constants from the C headers. They are the same on x86-64 and arm64, and a test compiles each of them.

export const LIST = { data: 0, next: 8 } as const;
export const ERROR = { message: 8 } as const;
export const VALUE_SIZE = 24;
export const VALUE_DATA = 8;
export const PARAM_SPEC = { name: 8, flags: 16, valueType: 24 } as const;
export const PARAM_FLAG = { readable: 1, writable: 2, mutablePlaying: 4096 } as const;
export const TYPE = { boolean: 20n, string: 64n } as const;
export const TYPE_QUERY = { size: 24, classSize: 16, instanceSize: 20 } as const;
export const CONNECT_SWAPPED = 2;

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
export const STATVFS = { size: 112, blockSize: 8, blocks: 16, availableBlocks: 32, flags: 72, readOnly: 1 } as const;
export const APP_SRC_CLASS = { pushBuffer: 824 } as const;

export const PROMISE_REPLIED = 2;
export const RTCP_FEEDBACK = { payloadSpecific: 206, pli: 1, fir: 4 } as const;

export const RTSP_FACTORY_CLASS = { createElement: 144 } as const;
export const RTSP_CONTEXT = { uri: 32, sessionMedia: 72, media: 88 } as const;
export const RTSP_URL = { path: 40, query: 48 } as const;
export const RTSP_AUTH_BASIC_AND_DIGEST = 3;
export const RTSP_TRANSPORT_UDP_AND_TCP = 5;
export const TCP = { level: 6, noDelay: 1, notSentLowWater: 25 } as const;
