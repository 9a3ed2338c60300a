import { runInVm } from "./boot.ts";

Deno.test("the server works with real drivers where udev runs", async (t) => {
  await runInVm(t, { udev: true }, ["vivid", "usb-discovered", "usb-configured", "usb-identity", "usb-capture"]);
});
