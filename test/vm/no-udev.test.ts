import { runInVm } from "./boot.ts";

Deno.test("cameras come and go where there is no udev, as in a container", async (t) => {
  await runInVm(t, { udev: false }, ["usb-discovered", "usb-configured", "conformance"]);
});
