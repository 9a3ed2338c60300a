import { SOCKADDR_UN, UNIX } from "../../src/native/system/datagram.ts";
import { PRCTL } from "../../src/native/system/child.ts";
import { POLL } from "../../src/native/system/line-socket.ts";
import { assertLayouts, structLayouts } from "../support/c-layout.ts";

Deno.test("Unix socket addresses, and the flags of sockets and of a child, are the C library's", async () => {
  await assertLayouts(["sys/socket.h", "sys/un.h", "sys/prctl.h", "poll.h", "signal.h"], {
    ...POLL,
    ...PRCTL,
    ...UNIX,
    ...structLayouts({ sockaddr_un: SOCKADDR_UN }),
  });
});
