import { type Address, listenError } from "../base/address.ts";
import { within } from "../base/time.ts";
import type { WebRtcOptions } from "../streaming/webrtc.ts";
import { type AppOptions, createApp } from "./app.ts";

const GRACE_MS = 1000;

/** Serves HTTP until the result is disposed. */
export function serveHttp(
  listen: Address,
  options: Omit<AppOptions, "stopping" | "owned" | "webrtc"> & { webrtcPorts?: WebRtcOptions["ports"] },
): AsyncDisposable & { port: number } {
  const stopping = new AbortController();
  const owned = new AsyncDisposableStack();
  const webrtc = () => ({ host: server.addr.hostname, ports: options.webrtcPorts });
  const app = createApp({ ...options, stopping: stopping.signal, owned, webrtc });
  let server: Deno.HttpServer<Deno.NetAddr>;
  try {
    server = Deno.serve({ hostname: listen.host, port: listen.port, onListen() {} }, app.fetch);
  } catch (error) {
    throw listenError("http", listen, error);
  }
  return {
    port: server.addr.port,
    async [Symbol.asyncDispose]() {
      stopping.abort();
      await owned.disposeAsync();
      await within(GRACE_MS, "closing", () => server.shutdown()).catch(() => server.unref());
    },
  };
}
