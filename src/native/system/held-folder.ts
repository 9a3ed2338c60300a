import { cString } from "../glib/memory.ts";
import { OPEN } from "./layout.ts";
import { libc, libcAsync } from "./symbols.ts";

/** A folder that stays within reach when a disk is mounted over it. Its own disk is busy until it is disposed. */
export interface HeldFolder extends Disposable {
  /** Leads to the folder, whatever has become of its name. */
  path: string;
}

/** Holds a folder, off the event loop. Gives undefined if it cannot be opened. */
export async function holdFolder(path: string): Promise<HeldFolder | undefined> {
  const fd = await libcAsync().open(cString(`${path}/.`), OPEN.O_PATH | OPEN.O_CLOEXEC);
  if (fd < 0) return undefined;
  const owned = new DisposableStack();
  owned.adopt(fd, libc().close);
  return { path: `/proc/self/fd/${fd}`, [Symbol.dispose]: () => owned.dispose() };
}
