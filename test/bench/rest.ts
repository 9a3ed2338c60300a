import type { Server } from "./servers/server.ts";

/** Calls the product. `path` follows the camera's URL, or the server's if it starts with `/api`. */
export async function call<T>({ cameraUrl }: Server, method: string, path: string, body?: object): Promise<T> {
  const url = path.startsWith("/api") ? new URL(path, cameraUrl) : cameraUrl + path;
  const response = await fetch(url, { method, body: JSON.stringify(body), signal: AbortSignal.timeout(30_000) });
  const reply = await response.json();
  if (!response.ok) throw new Error(`${method} ${path}: ${reply.detail}`);
  return reply;
}

/** How long each of that many calls took, made one after another. */
export async function timeEach(count: number, work: (index: number) => Promise<unknown>): Promise<number[]> {
  const durationsMs: number[] = [];
  for (let index = 0; index < count; index++) {
    const startMs = performance.now();
    await work(index);
    durationsMs.push(performance.now() - startMs);
  }
  return durationsMs;
}
