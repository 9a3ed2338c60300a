import { useLayoutEffect, useState } from "preact/hooks";

/** A value that components follow. It is replaced, never changed in place. */
export class Store<T extends object> {
  readonly #listeners = new Set<(value: T) => void>();

  constructor(public value: T) {}

  set(change: Partial<T>): void {
    this.value = { ...this.value, ...change };
    for (const listener of this.#listeners) listener(this.value);
  }

  /** Gives the function that undoes it. */
  subscribe(listener: (value: T) => void): () => void {
    this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
  }
}

export function useStore<T extends object>(store: Store<T>): T {
  const [, show] = useState(store.value);
  useLayoutEffect(() => (show(store.value), store.subscribe(show)), [store]);
  return store.value;
}
