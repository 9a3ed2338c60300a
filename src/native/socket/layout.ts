/** Constants of libc, GIO and GStreamer, under their names in C. A test compiles each for x86-64 and arm64. */
export const C = {
  AF_UNIX: 1,
  SOCK_STREAM: 1,
  SOCK_CLOEXEC: 0o2000000,
  SOL_SOCKET: 1,
  SO_RCVBUF: 8,
  MSG_PEEK: 2,
  MSG_DONTWAIT: 0x40,
  G_IO_IN: 1,
  G_IO_OUT: 4,
  G_SOCKET_TYPE_DATAGRAM: 2,
  G_SOCKET_PROTOCOL_UDP: 17,
  G_OUTPUT_STREAM_SPLICE_NONE: 0,
  G_PRIORITY_DEFAULT: 0,
  GST_FORMAT_TIME: 3,
} as const;
