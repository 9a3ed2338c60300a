// The kernel's own terminal interface, which is the same on x86-64 and arm64. The C library's differs between releases.

/** The size of each struct, and the offsets of the members that are used. */
export const STRUCT = {
  termios: { sizeof: 36, c_iflag: 0, c_oflag: 4, c_cflag: 8, c_lflag: 12, c_cc: 17 },
  pollfd: { sizeof: 8, fd: 0, events: 4, revents: 6 },
} as const;

/** Flags and ioctl numbers, under their names in C. */
export const C = {
  O_RDWR: 0o2,
  O_NOCTTY: 0o400,
  O_NONBLOCK: 0o4000,
  O_CLOEXEC: 0o2000000,
  TCGETS: 0x5401,
  TCSETS: 0x5402,
  TCFLSH: 0x540b,
  TCIFLUSH: 0,
  TCOFLUSH: 1,
  R_OK: 4,
  W_OK: 2,
  CBAUD: 0o10017,
  CS8: 0o60,
  CREAD: 0o200,
  CLOCAL: 0o4000,
  VTIME: 5,
  VMIN: 6,
  POLLIN: 0x1,
  POLLOUT: 0x4,
  POLLERR: 0x8,
  POLLHUP: 0x10,
  POLLNVAL: 0x20,
  LOCK_EX: 2,
  LOCK_NB: 4,
} as const;

/** The `B9600` constants, by rate. */
export const BAUD = {
  9600: 0o15,
  19200: 0o16,
  38400: 0o17,
  57600: 0o10001,
  115200: 0o10002,
  230400: 0o10003,
  460800: 0o10004,
  500000: 0o10005,
  576000: 0o10006,
  921600: 0o10007,
  1000000: 0o10010,
  1152000: 0o10011,
  1500000: 0o10012,
  2000000: 0o10013,
  2500000: 0o10014,
  3000000: 0o10015,
  3500000: 0o10016,
  4000000: 0o10017,
} as const;
