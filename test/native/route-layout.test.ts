import assert from "node:assert/strict";
import { SOCKET, SOCKET_STRUCT, sourceAddressFor } from "../../src/native/system/route.ts";
import { SEND_QUEUE, TCP_INFO } from "../../src/native/gstreamer/send-queue.ts";
import { CONNECTION, CONNECTION_INFO, OPEN } from "../../src/native/system/layout.ts";
import { assertLayouts, structLayouts } from "../support/c-layout.ts";

Deno.test("socket addresses and constants are the C library's", async () => {
  await assertLayouts([
    "sys/socket.h",
    "netinet/in.h",
    "linux/tcp.h",
    "linux/sockios.h",
    "sys/ioctl.h",
    "sys/resource.h",
  ], {
    ...SOCKET,
    ...SEND_QUEUE,
    ...CONNECTION,
    ...structLayouts({ ...SOCKET_STRUCT, tcp_info: { ...TCP_INFO, ...CONNECTION_INFO } }),
  });
});

Deno.test("the flags of open are the kernel's", () => assertLayouts(["linux/fcntl.h"], OPEN));

Deno.test("the source address comes from the kernel's routes", () => {
  assert.equal(sourceAddressFor("127.0.0.9", 14550), "127.0.0.1");
  assert.equal(sourceAddressFor("not an address", 14550), undefined);
});
