/**
 * Numbers from `linux/videodev2.h` and `fcntl.h`, under their names there. They are the same on x86-64 and arm64.
 *
 * @module
 */

/** The size of each struct, and the offsets of the members that are used. */
export const STRUCT = {
  v4l2_capability: { sizeof: 104, driver: 0, card: 16, bus_info: 48, capabilities: 84, device_caps: 88 },
  v4l2_fmtdesc: { sizeof: 64, index: 0, type: 4, pixelformat: 44 },
  v4l2_format: {
    sizeof: 208,
    type: 0,
    "fmt.pix.width": 8,
    "fmt.pix.height": 12,
    "fmt.pix_mp.width": 8,
    "fmt.pix_mp.height": 12,
  },
  v4l2_frmsizeenum: {
    sizeof: 44,
    index: 0,
    pixel_format: 4,
    type: 8,
    "discrete.width": 12,
    "discrete.height": 16,
    "stepwise.min_width": 12,
    "stepwise.max_width": 16,
    "stepwise.step_width": 20,
    "stepwise.min_height": 24,
    "stepwise.max_height": 28,
    "stepwise.step_height": 32,
  },
  v4l2_frmivalenum: {
    sizeof: 52,
    index: 0,
    pixel_format: 4,
    width: 8,
    height: 12,
    type: 16,
    discrete: 20,
    "stepwise.min": 20,
    "stepwise.max": 28,
    "stepwise.step": 36,
  },
  v4l2_fract: { sizeof: 8, numerator: 0, denominator: 4 },
  v4l2_input: { sizeof: 80, index: 0, name: 4, capabilities: 60 },
  v4l2_dv_timings: { sizeof: 132 },
  v4l2_query_ext_ctrl: {
    sizeof: 232,
    id: 0,
    type: 4,
    name: 8,
    minimum: 40,
    maximum: 48,
    step: 56,
    default_value: 64,
    flags: 72,
    nr_of_dims: 84,
  },
  v4l2_querymenu: { sizeof: 44, id: 0, index: 4, name: 8, value: 8 },
  v4l2_ext_controls: { sizeof: 32, count: 4, controls: 24 },
  v4l2_ext_control: { sizeof: 20, id: 0, size: 4, value: 12, value64: 12, string: 12 },
} as const;

/** The lengths of the text members. */
export const TEXT_LENGTH = {
  v4l2_capability: { driver: 16, card: 32, bus_info: 32 },
  v4l2_input: { name: 32 },
  v4l2_query_ext_ctrl: { name: 32 },
  v4l2_querymenu: { name: 32 },
} as const;

/** `VIDIOC_*` */
export const VIDIOC = {
  QUERYCAP: 0x80685600,
  ENUM_FMT: 0xc0405602,
  G_FMT: 0xc0d05604,
  ENUMINPUT: 0xc050561a,
  QUERYMENU: 0xc02c5625,
  G_INPUT: 0x80045626,
  S_INPUT: 0xc0045627,
  G_EXT_CTRLS: 0xc0205647,
  S_EXT_CTRLS: 0xc0205648,
  ENUM_FRAMESIZES: 0xc02c564a,
  ENUM_FRAMEINTERVALS: 0xc034564b,
  S_DV_TIMINGS: 0xc0845657,
  QUERY_DV_TIMINGS: 0x80845663,
  QUERY_EXT_CTRL: 0xc0e85667,
} as const;

/** `V4L2_CAP_*` */
export const CAP = {
  VIDEO_CAPTURE: 0x1,
  VIDEO_OUTPUT: 0x2,
  VIDEO_CAPTURE_MPLANE: 0x1000,
  VIDEO_OUTPUT_MPLANE: 0x2000,
  VIDEO_M2M_MPLANE: 0x4000,
  VIDEO_M2M: 0x8000,
  META_CAPTURE: 0x800000,
  TOUCH: 0x10000000,
  IO_MC: 0x20000000,
  DEVICE_CAPS: 0x80000000,
} as const;

/** `V4L2_BUF_TYPE_*` */
export const BUF_TYPE = { VIDEO_CAPTURE: 1, VIDEO_CAPTURE_MPLANE: 9 } as const;

/** `V4L2_FRMSIZE_TYPE_*` and `V4L2_FRMIVAL_TYPE_*` */
export const ENUM_TYPE = { DISCRETE: 1, CONTINUOUS: 2, STEPWISE: 3 } as const;

/** `V4L2_IN_CAP_*` */
export const IN_CAP = { DV_TIMINGS: 0x2 } as const;

/** `V4L2_CTRL_TYPE_*` */
export const CTRL_TYPE = {
  INTEGER: 1,
  BOOLEAN: 2,
  MENU: 3,
  BUTTON: 4,
  INTEGER64: 5,
  STRING: 7,
  BITMASK: 8,
  INTEGER_MENU: 9,
} as const;

/** `V4L2_CTRL_FLAG_*` */
export const CTRL_FLAG = {
  DISABLED: 0x1,
  GRABBED: 0x2,
  READ_ONLY: 0x4,
  INACTIVE: 0x10,
  WRITE_ONLY: 0x40,
  NEXT_CTRL: 0x80000000,
} as const;

/** `V4L2_CID_*`: the ids of the controls that have a special meaning here. */
export const CID = {
  BRIGHTNESS: 0x980900,
  CONTRAST: 0x980901,
  SATURATION: 0x980902,
  HUE: 0x980903,
  AUTO_WHITE_BALANCE: 0x98090c,
  RED_BALANCE: 0x98090e,
  BLUE_BALANCE: 0x98090f,
  GAMMA: 0x980910,
  EXPOSURE: 0x980911,
  AUTOGAIN: 0x980912,
  GAIN: 0x980913,
  HFLIP: 0x980914,
  VFLIP: 0x980915,
  POWER_LINE_FREQUENCY: 0x980918,
  WHITE_BALANCE_TEMPERATURE: 0x98091a,
  SHARPNESS: 0x98091b,
  BACKLIGHT_COMPENSATION: 0x98091c,
  COLORFX: 0x98091f,
  MPEG_VIDEO_BITRATE: 0x9909cf,
  MPEG_VIDEO_FORCE_KEY_FRAME: 0x9909e5,
  EXPOSURE_AUTO: 0x9a0901,
  EXPOSURE_ABSOLUTE: 0x9a0902,
  EXPOSURE_AUTO_PRIORITY: 0x9a0903,
  PAN_RELATIVE: 0x9a0904,
  TILT_RELATIVE: 0x9a0905,
  FOCUS_ABSOLUTE: 0x9a090a,
  FOCUS_RELATIVE: 0x9a090b,
  FOCUS_AUTO: 0x9a090c,
  ZOOM_ABSOLUTE: 0x9a090d,
  ZOOM_RELATIVE: 0x9a090e,
  ZOOM_CONTINUOUS: 0x9a090f,
  IRIS_ABSOLUTE: 0x9a0911,
  IRIS_RELATIVE: 0x9a0912,
  AUTO_EXPOSURE_BIAS: 0x9a0913,
  AUTO_N_PRESET_WHITE_BALANCE: 0x9a0914,
  WIDE_DYNAMIC_RANGE: 0x9a0915,
  IMAGE_STABILIZATION: 0x9a0916,
  ISO_SENSITIVITY: 0x9a0917,
  ISO_SENSITIVITY_AUTO: 0x9a0918,
  EXPOSURE_METERING: 0x9a0919,
  SCENE_MODE: 0x9a091a,
  AUTO_FOCUS_START: 0x9a091c,
  AUTO_FOCUS_STATUS: 0x9a091e,
  AUTO_FOCUS_RANGE: 0x9a091f,
  PAN_SPEED: 0x9a0920,
  TILT_SPEED: 0x9a0921,
  FLASH_LED_MODE: 0x9c0901,
  FLASH_STROBE_SOURCE: 0x9c0902,
  FLASH_STROBE: 0x9c0903,
  FLASH_TIMEOUT: 0x9c0906,
  FLASH_INTENSITY: 0x9c0907,
  FLASH_TORCH_INTENSITY: 0x9c0908,
  FLASH_INDICATOR_INTENSITY: 0x9c0909,
  FLASH_FAULT: 0x9c090a,
  JPEG_COMPRESSION_QUALITY: 0x9d0903,
  ANALOGUE_GAIN: 0x9e0903,
  DIGITAL_GAIN: 0x9f0905,
} as const;

/** `V4L2_*`: the menu items and bits of those controls. */
export const CTRL_VALUE = {
  AUTO_FOCUS_STATUS_BUSY: 0x1,
  AUTO_FOCUS_STATUS_REACHED: 0x2,
  AUTO_FOCUS_STATUS_FAILED: 0x4,
  FLASH_LED_MODE_NONE: 0,
  FLASH_LED_MODE_FLASH: 1,
  FLASH_LED_MODE_TORCH: 2,
  FLASH_STROBE_SOURCE_SOFTWARE: 0,
} as const;

/** `O_*` */
export const O = { RDWR: 0x2, NONBLOCK: 0x800, CLOEXEC: 0x80000 } as const;

/** The major number of every V4L2 node: `video4linux` in `/proc/devices`. */
export const VIDEO_MAJOR = 81;
