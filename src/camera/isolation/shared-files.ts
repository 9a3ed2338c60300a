// The files by which the server and a driver's process find each other. The server removes each as soon as both have it
// open, so that nothing is left behind when either is killed.

/** Where POSIX shared memory appears as files. It is never a slow disk, and its path is short enough for a socket. */
export const SHARED_MEMORY = "/dev/shm";

/** A path for a socket that nobody can guess. */
export function newSocketPath(): string {
  return `${SHARED_MEMORY}/camera-manager-driver-${crypto.randomUUID()}`;
}

/** Removes those of the files that are still there. */
export async function removeShared(...paths: (string | undefined)[]): Promise<void> {
  await Promise.allSettled(paths.map((path) => path && Deno.remove(path)));
}
