import { Refusal } from "../base/errors.ts";
import type { Log } from "../base/log.ts";
import { descriptorLimit, PortSockets } from "../native/system/connections.ts";

/** A connection has this long to send a whole request, from when it was made or last answered. */
const IDLE_TIMEOUT_MS = 30_000;
/** A peer that has vanished, or takes nothing of its response, is given up after this long. */
const STALL_TIMEOUT_MS = 60_000;
/** At the limit, a connection whose response has not been taken for this long counts as idle. */
const STALLED_MS = 2000;
const MAX_CONNECTIONS = 256;
/** Cameras, viewers and files need the other descriptors. */
const SHARE_OF_DESCRIPTORS = 1 / 4;
const SWEEP_MS = 1000;
/** While connections crowd in, they are counted this often. */
const CROWDED_SWEEP_MS = 50;
const READ_AHEAD_BYTES = 64 * 1024;

type Handler = (request: Request, info: Deno.ServeHandlerInfo<Deno.NetAddr>) => Response | Promise<Response>;

/** Ends the HTTP connections that do no work: when they expire, and the longest idle first when there are too many. */
export class IdleConnections implements Disposable {
  /** For each port of a peer, how many whole requests are being answered. A port that two peers use spares both. */
  readonly #answering = new Map<number, number>();
  readonly #limit = Math.min(MAX_CONNECTIONS, Math.floor(descriptorLimit() * SHARE_OF_DESCRIPTORS));
  #sockets: PortSockets | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #warnedAtMs = -Infinity;

  constructor(private readonly log: Log) {}

  /** Begins to watch the connections of a server that has just begun to listen. */
  watch({ hostname, port }: Deno.NetAddr): void {
    this.#sockets = new PortSockets(hostname, port);
    this.#sockets.limitStalls(STALL_TIMEOUT_MS);
    this.sweep();
  }

  /** Wraps the server's handler, to learn which connections are at work. */
  track(handler: Handler): Handler {
    return (request, info) => {
      const { port } = info.remoteAddr;
      const work = new DisposableStack();
      const begin = () => {
        if (work.disposed) return;
        this.#count(port, 1);
        work.defer(() => this.#count(port, -1));
      };
      const end = () => work.dispose();
      info.completed.then(end, end);
      if (request.body) return handler(whenReceived(request, begin), info);
      begin();
      return handler(request, info);
    };
  }

  /** Ends what has expired or is too many. It goes on doing so by itself. */
  sweep(): void {
    clearTimeout(this.#timer);
    const all = this.#sockets?.connections() ?? [];
    const idle = all
      .filter(({ peerPort, backlogged, quietMs }) => backlogged ? quietMs > STALLED_MS : !this.#answering.has(peerPort))
      .sort((a, b) => b.quietMs - a.quietMs);
    const excess = all.length - this.#limit;
    for (const [index, { backlogged, quietMs, hangUp }] of idle.entries()) {
      if (index < excess || !backlogged && quietMs > IDLE_TIMEOUT_MS) hangUp();
    }
    if (excess > 0 && performance.now() - this.#warnedAtMs > STALL_TIMEOUT_MS) {
      this.#warnedAtMs = performance.now();
      this.log.warn(`the limit is ${this.#limit} connections, so those that have been idle the longest are closed`);
    }
    this.#timer = setTimeout(() => this.sweep(), all.length > this.#limit / 2 ? CROWDED_SWEEP_MS : SWEEP_MS);
  }

  [Symbol.dispose](): void {
    clearTimeout(this.#timer);
  }

  #count(port: number, change: number): void {
    const count = (this.#answering.get(port) ?? 0) + change;
    if (count > 0) this.#answering.set(port, count);
    else this.#answering.delete(port);
  }
}

/** The same request, which calls back once its body has come to its end. Some of it is read ahead for that. */
function whenReceived(request: Request, onEnd: () => void): Request {
  const reader = request.body!.getReader();
  const body = new ReadableStream<Uint8Array>({
    async pull(controller) {
      const { done, value } = await reader.read().catch((cause) => {
        throw new Refusal("invalid", "the body broke off", { cause });
      });
      if (!done) return controller.enqueue(value);
      onEnd();
      controller.close();
    },
    cancel: (reason) => reader.cancel(reason),
  }, { highWaterMark: READ_AHEAD_BYTES, size: (chunk) => chunk.length });
  const { url, method, headers, signal } = request;
  return new Request(url, { method, headers, signal, body });
}
