import { SOCKADDR_UN, UNIX } from "../../src/native/system/datagram.ts";
import { assertLayouts, structLayouts } from "../support/c-layout.ts";

Deno.test("Unix socket addresses and flags are the C library's", async () => {
  await assertLayouts(["sys/socket.h", "sys/un.h"], {
    ...UNIX,
    ...structLayouts({ sockaddr_un: SOCKADDR_UN }),
  });
});
