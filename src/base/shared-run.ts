/**
 * Lets callers share runs of `work`, one at a time. Each caller gets a run that begins after its call, as a sync must:
 * one that is under way may have missed what the caller has just written.
 */
export function sharedRun<T>(work: () => Promise<T>): () => Promise<T> {
  let last: Promise<unknown> = Promise.resolve();
  let next: Promise<T> | undefined;
  return () => {
    if (next) return next;
    next = last.then(() => {
      next = undefined;
      return work();
    });
    last = next.catch(() => {});
    return next;
  };
}
