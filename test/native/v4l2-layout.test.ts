import { PIXEL_FORMATS } from "../../plugins/v4l2/formats.ts";
import { fourccToNumber } from "../../src/native/v4l2/formats.ts";
import * as layout from "../../src/native/v4l2/layout.ts";
import { assertLayouts, structLayouts } from "../support/c-layout.ts";

const HEADERS = ["fcntl.h", "sys/time.h", "linux/videodev2.h"];

function members(structs, expression) {
  return Object.fromEntries(
    Object.entries(structs).flatMap(([struct, values]) =>
      Object.entries(values).map(([member, value]) => [expression(`struct ${struct}`, member), value])
    ),
  );
}

function prefixed(prefix, constants) {
  return Object.fromEntries(Object.entries(constants).map(([name, value]) => [prefix + name, value]));
}

Deno.test("V4L2 struct sizes and offsets are the kernel's", async () => {
  await assertLayouts(HEADERS, structLayouts(layout.STRUCT));
});

Deno.test("V4L2 text members have the kernel's lengths", async () => {
  await assertLayouts(HEADERS, members(layout.TEXT_LENGTH, (struct, member) => `sizeof(((${struct} *)0)->${member})`));
});

Deno.test("V4L2 ioctl numbers and constants are the kernel's", async () => {
  await assertLayouts(HEADERS, {
    ...prefixed("VIDIOC_", layout.VIDIOC),
    ...prefixed("V4L2_CAP_", layout.CAP),
    ...prefixed("V4L2_BUF_TYPE_", layout.BUF_TYPE),
    ...prefixed("V4L2_FRMSIZE_TYPE_", layout.ENUM_TYPE),
    ...prefixed("V4L2_FRMIVAL_TYPE_", layout.ENUM_TYPE),
    ...prefixed("V4L2_IN_CAP_", layout.IN_CAP),
    ...prefixed("V4L2_CTRL_TYPE_", layout.CTRL_TYPE),
    ...prefixed("V4L2_CTRL_FLAG_", layout.CTRL_FLAG),
    ...prefixed("V4L2_CID_", layout.CID),
    ...prefixed("V4L2_", layout.CTRL_VALUE),
    ...prefixed("O_", layout.O),
  });
});

Deno.test("the four-character codes of the pixel formats are the kernel's", async () => {
  const expected = PIXEL_FORMATS.map((
    { kernelName, fourcc },
  ) => [`V4L2_PIX_FMT_${kernelName}`, fourccToNumber(fourcc)]);
  await assertLayouts(HEADERS, Object.fromEntries(expected));
});
