/**
 * What streaming needs of `linux/videodev2.h`, `poll.h` and `sys/mman.h`. It is the same on x86-64 and arm64.
 *
 * @module
 */

/** The size of each struct, and the offsets of the members that are used. */
export const STRUCT = {
  v4l2_format: {
    sizeof: 208,
    type: 0,
    "fmt.pix.width": 8,
    "fmt.pix.height": 12,
    "fmt.pix.pixelformat": 16,
    "fmt.pix.bytesperline": 24,
  },
  v4l2_streamparm: {
    sizeof: 204,
    type: 0,
    "parm.capture.timeperframe.numerator": 12,
    "parm.capture.timeperframe.denominator": 16,
  },
  v4l2_requestbuffers: { sizeof: 20, count: 0, type: 4, memory: 8 },
  v4l2_buffer: {
    sizeof: 88,
    index: 0,
    type: 4,
    bytesused: 8,
    flags: 12,
    "timestamp.tv_sec": 24,
    "timestamp.tv_usec": 32,
    memory: 60,
    "m.offset": 64,
    length: 72,
  },
  pollfd: { sizeof: 8, fd: 0, events: 4 },
} as const;

/** `VIDIOC_*` */
export const VIDIOC = {
  S_FMT: 0xc0d05605,
  REQBUFS: 0xc0145608,
  QUERYBUF: 0xc0585609,
  QBUF: 0xc058560f,
  DQBUF: 0xc0585611,
  STREAMON: 0x40045612,
  S_PARM: 0xc0cc5616,
} as const;

/** Under their full names. */
export const CONSTANT = {
  V4L2_MEMORY_MMAP: 1,
  V4L2_BUF_FLAG_ERROR: 0x40,
  V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC: 0x2000,
  POLLIN: 1,
  PROT_READ: 1,
  MAP_SHARED: 1,
} as const;
