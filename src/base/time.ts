/** Work that did not settle in time. */
export class TimeoutError extends Error {
  override name = "TimeoutError";
}

/** Waits for `work`, but not for ever. `what` begins the error's message. The work itself goes on. */
export function within<T>(timeoutMs: number, what: string, work: () => T | PromiseLike<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(
      () => reject(new TimeoutError(`${what} did not finish within ${timeoutMs / 1000} s`)),
      timeoutMs,
    );
    Promise.try(work).then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/** Waits for that long, or until `signal` aborts. It never rejects. */
export function pause(durationMs: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal?.aborted) return resolve();
    const finish = () => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", finish);
      resolve();
    };
    const timer = setTimeout(finish, Math.max(0, durationMs));
    signal?.addEventListener("abort", finish);
  });
}

/** Waits for `work`, or throws the reason of `signal` as soon as it aborts. */
export function untilAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = () => reject(signal.reason);
    if (signal.aborted) abort();
    signal.addEventListener("abort", abort);
    work.then(resolve, reject).finally(() => signal.removeEventListener("abort", abort));
  });
}
