import { type Address, listenError } from "../base/address.ts";
import { briefMessageOf } from "../base/errors.ts";
import { pause, within } from "../base/time.ts";
import type { WebRtcOptions } from "../streaming/webrtc.ts";
import { type AppOptions, createApp } from "./app.ts";
import { IdleConnections } from "./idle-connections.ts";

const GRACE_MS = 1000;
const RELISTEN_MS = 50;
const WARN_EVERY_MS = 60_000;

/** Serves HTTP until the result is disposed. */
export function serveHttp(
  listen: Address,
  options: Omit<AppOptions, "stopping" | "owned" | "webrtc"> & { webrtcPorts?: WebRtcOptions["ports"] },
): AsyncDisposable & { port: number } {
  const log = options.log.child("http");
  const stopping = new AbortController();
  const owned = new AsyncDisposableStack();
  const webrtc = () => ({ host: address.hostname, ports: options.webrtcPorts });
  const app = createApp({ ...options, stopping: stopping.signal, owned, webrtc });
  const idle = owned.use(new IdleConnections(log));
  const start = (hostname: string, port: number) => {
    const server = Deno.serve({ hostname, port, onListen() {} }, idle.track(app.fetch));
    idle.watch(server.addr);
    return server;
  };
  let server: Deno.HttpServer<Deno.NetAddr>;
  try {
    server = start(listen.host, listen.port);
  } catch (error) {
    throw listenError("http", listen, error);
  }
  const address = server.addr;

  /** Deno's server stops listening for good if it cannot accept a connection, as when no descriptor is left. */
  async function keepListening(): Promise<void> {
    let warnedAtMs = -Infinity;
    while (!stopping.signal.aborted) {
      const failure = await server.finished.then(() => undefined, briefMessageOf);
      if (!failure || stopping.signal.aborted) return;
      if (performance.now() - warnedAtMs > WARN_EVERY_MS) {
        warnedAtMs = performance.now();
        log.warn(`cannot take a connection (${failure}); it listens again as soon as it can`);
      }
      idle.sweep();
      await pause(RELISTEN_MS, stopping.signal);
      try {
        if (!stopping.signal.aborted) server = start(address.hostname, address.port);
      } catch { /* The server that failed is still the present one, so this is tried again. */ }
    }
  }
  keepListening();

  return {
    port: address.port,
    async [Symbol.asyncDispose]() {
      stopping.abort();
      await owned.disposeAsync();
      await within(GRACE_MS, "closing", () => server.shutdown()).catch(() => server.unref());
    },
  };
}
