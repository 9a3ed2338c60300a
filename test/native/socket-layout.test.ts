import { C } from "../../src/native/socket/layout.ts";
import { assertLayouts } from "../support/c-layout.ts";

Deno.test("the constants of sockets are those of libc, GIO and GStreamer", async () => {
  await assertLayouts(["sys/socket.h", "gio/gio.h", "gst/gst.h"], C, ["gio-2.0", "gstreamer-1.0"]);
});
