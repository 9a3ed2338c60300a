import { SOCKADDR_UN, UNIX } from "../../src/native/datagram.ts";
import { assertLayouts } from "../support/c-layout.ts";

Deno.test("Unix socket addresses and flags are the C library's", async () => {
  await assertLayouts(["sys/socket.h", "sys/un.h"], {
    ...UNIX,
    "sizeof(struct sockaddr_un)": SOCKADDR_UN.sizeof,
    "offsetof(struct sockaddr_un, sun_family)": SOCKADDR_UN.sun_family,
    "offsetof(struct sockaddr_un, sun_path)": SOCKADDR_UN.sun_path,
  });
});
