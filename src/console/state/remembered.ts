// What the browser keeps between visits. Some refuse to, and the console then works all the same.
type Key = "token" | "theme" | "camera";

/** The value that an earlier visit kept, if any. */
export function recall(key: Key): string | undefined {
  try {
    return localStorage.getItem(key) ?? undefined;
  } catch {
    return undefined;
  }
}

/** Keeps a value for later visits. Undefined forgets it. */
export function remember(key: Key, value: string | undefined): void {
  try {
    if (value === undefined) localStorage.removeItem(key);
    else localStorage.setItem(key, value);
  } catch { /* It lasts for this visit. */ }
}
