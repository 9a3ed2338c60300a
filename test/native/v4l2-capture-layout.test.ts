import { CONSTANT, STRUCT, VIDIOC } from "../../src/native/v4l2/capture-layout.ts";
import { fourccToNumber } from "../../src/native/v4l2/formats.ts";
import { assertLayouts, structLayouts } from "../support/c-layout.ts";

const HEADERS = ["poll.h", "sys/mman.h", "sys/time.h", "linux/videodev2.h"];

Deno.test("the structs for streaming from a V4L2 node have the kernel's sizes and offsets", async () => {
  await assertLayouts(HEADERS, structLayouts(STRUCT));
});

Deno.test("the ioctl numbers, constants and depth formats for streaming are the kernel's", async () => {
  await assertLayouts(HEADERS, {
    ...Object.fromEntries(Object.entries(VIDIOC).map(([name, value]) => [`VIDIOC_${name}`, value])),
    ...CONSTANT,
    V4L2_PIX_FMT_Z16: fourccToNumber("Z16 "),
    V4L2_PIX_FMT_Y8I: fourccToNumber("Y8I "),
  });
});
