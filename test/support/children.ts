/** The ids of the processes that a process's main thread has started. */
export function childrenOf(pid: number) {
  return Deno.readTextFileSync(`/proc/${pid}/task/${pid}/children`).split(" ").filter(Boolean).map(Number).sort();
}

/** Whether a process is there, and no zombie. */
export function isRunning(pid: number) {
  try {
    return !/\) Z /.test(Deno.readTextFileSync(`/proc/${pid}/stat`));
  } catch {
    return false;
  }
}
