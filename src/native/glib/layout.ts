// Offsets and constants from GLib's headers. They are the same on x86-64 and arm64, and a test compiles each.

export const LIST = { data: 0, next: 8 } as const;
export const ERROR = { domain: 0, code: 4, message: 8 } as const;
export const IO_ERROR = { permissionDenied: 14, addressInUse: 33 } as const;
export const VALUE_SIZE = 24;
export const VALUE_DATA = 8;
export const PARAM_SPEC = { name: 8, flags: 16, valueType: 24 } as const;
export const PARAM_FLAG = { readable: 1, writable: 2, mutablePlaying: 4096 } as const;
export const TYPE = { boolean: 20n, string: 64n } as const;
export const TYPE_QUERY = { size: 24, classSize: 16, instanceSize: 20 } as const;
export const CONNECT_SWAPPED = 2;
