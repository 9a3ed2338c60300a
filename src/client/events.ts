import { ClientError, noAnswer } from "./error.ts";
import type { ServerEvent } from "../model/server.ts";

/** How to follow the events. */
export interface EventOptions {
  /** Ends the iteration, without an error. */
  signal?: AbortSignal;
  /** Called before each connection's first event. What happened meanwhile is not sent again, so read the state anew. */
  onConnect?(): void;
  /** Called when a connection ends or an attempt fails, before the next attempt. */
  onDrop?(error: ClientError): void;
  /** The pause between attempts. @default 1000 */
  retryMs?: number;
  /** A connection that is silent for so long counts as dropped. The server speaks every 15 s. @default 35000 */
  silenceMs?: number;
}

/** Yields events across connections. It throws only for a refusal that trying again cannot mend, such as a 401. */
export async function* reconnecting(
  connect: (signal: AbortSignal) => Promise<Response>,
  { signal, onConnect, onDrop, retryMs = 1000, silenceMs = 35_000 }: EventOptions,
): AsyncGenerator<ServerEvent, void> {
  while (!signal?.aborted) {
    const connection = new AbortController();
    const close = () => connection.abort();
    // A connection over a radio link can die without being closed, so each step has a time limit.
    const heard = async <T>(step: Promise<T>): Promise<T> => {
      const timer = setTimeout(close, silenceMs);
      try {
        return await step;
      } catch (error) {
        if (connection.signal.aborted) throw noAnswer(`the server was silent for ${silenceMs / 1000} s`);
        throw error instanceof ClientError ? error : noAnswer("the connection broke", error);
      } finally {
        clearTimeout(timer);
      }
    };
    signal?.addEventListener("abort", close);
    try {
      const { body, headers } = await heard(connect(connection.signal));
      if (!body || !headers.get("content-type")?.startsWith("text/event-stream")) {
        throw noAnswer("the answer is not a stream of events");
      }
      onConnect?.();
      const reader = body.getReader();
      for await (const data of messages(() => heard(reader.read()))) {
        if (signal?.aborted) return;
        yield parse(data);
      }
      throw noAnswer("the server closed the connection");
    } catch (error) {
      if (signal?.aborted) return;
      if (!(error instanceof ClientError) || isLasting(error.status)) throw error;
      onDrop?.(error);
    } finally {
      signal?.removeEventListener("abort", close);
      close();
    }
    await pause(retryMs, signal);
  }
}

/** Whether a request that got this status would get it again. */
function isLasting(status: number): boolean {
  return status >= 400 && status < 500 && status !== 408 && status !== 429;
}

function parse(data: string): ServerEvent {
  try {
    return JSON.parse(data);
  } catch (error) {
    throw noAnswer("an event is damaged", error);
  }
}

/** The data of each server-sent event. */
async function* messages(read: () => Promise<{ value?: Uint8Array }>): AsyncGenerator<string, void> {
  const decoder = new TextDecoder();
  let unfinished = "";
  let data: string[] = [];
  while (true) {
    const { value: chunk } = await read();
    if (!chunk) return;
    const lines = (unfinished + decoder.decode(chunk, { stream: true })).split(/\r?\n/);
    unfinished = lines.pop()!;
    for (const line of lines) {
      if (line.startsWith("data:")) data.push(line.slice("data:".length));
      if (line || data.length === 0) continue;
      yield data.join("\n");
      data = [];
    }
  }
}

function pause(ms: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const end = () => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", end);
      resolve();
    };
    const timer = setTimeout(end, signal?.aborted ? 0 : ms);
    signal?.addEventListener("abort", end);
  });
}
