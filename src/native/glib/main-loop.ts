import { dataFirstCallback, register } from "./callbacks.ts";
import { glib } from "./symbols.ts";

/** Settles when GLib's main loop, which carries the pipelines' messages and accepts viewers, has turned. */
export async function mainLoopTurn(): Promise<void> {
  const { promise, resolve } = Promise.withResolvers<void>();
  using registration = register(() => resolve());
  glib().g_timeout_add(0, dataFirstCallback(), registration.userData);
  await promise;
}
