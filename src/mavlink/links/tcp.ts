import { formatAddress } from "../../base/address.ts";
import { errnoOf, messageOf } from "../../base/errors.ts";
import { untilAborted } from "../../base/time.ts";
import type { NetworkEndpoint } from "../../config/mavlink.ts";
import { plainHost } from "./plain-host.ts";
import type { Link, Transport } from "./link.ts";
import { serveStream } from "./stream.ts";

const CONNECT_TIMEOUT_MS = 5000;
const CLIENT_HUNG_UP = ["ECONNABORTED", "ECONNRESET", "ENOTCONN"];

/** Connects to a TCP server as one peer. It throws when the connection ends, and the link then tries again. */
export function tcpClient({ host, port }: NetworkEndpoint): Transport {
  return async (link, signal) => {
    const attempt = new AbortController();
    const timer = setTimeout(() => attempt.abort(new Error("there is no answer")), CONNECT_TIMEOUT_MS);
    let connection: Deno.TcpConn;
    try {
      connection = await Deno.connect({ hostname: host, port, signal: AbortSignal.any([signal, attempt.signal]) });
    } catch (error) {
      throw new Error(`cannot connect: ${messageOf(attempt.signal.reason ?? error)}`);
    } finally {
      clearTimeout(timer);
    }
    link.opened(connection.localAddr.port);
    await untilAborted(serveConnection(link, connection), signal);
    throw new Error("the other side closed the connection");
  };
}

/** Listens for TCP clients, each of which is a peer of the link. */
export function tcpServer({ host, port }: NetworkEndpoint): Transport {
  return async (link, signal) => {
    using listener = Deno.listen({ hostname: host, port });
    link.opened(listener.addr.port);
    while (!signal.aborted) {
      const connection = await untilAborted(listener.accept(), signal).catch((error) => {
        // One client that hangs up early must not cost the others their connections.
        if (!signal.aborted && !CLIENT_HUNG_UP.includes(errnoOf(error) ?? "")) throw error;
      });
      if (connection) serveConnection(link, connection).catch(() => {});
    }
  };
}

async function serveConnection(link: Link, connection: Deno.TcpConn): Promise<void> {
  const close = () => connection[Symbol.dispose]();
  using _connection = connection;
  connection.setNoDelay(true);
  connection.setKeepAlive(true);
  const { remoteAddr, localAddr } = connection;
  const buffer = new Uint8Array(4096);
  await serveStream(link, {
    address: formatAddress({ host: plainHost(remoteAddr.hostname), port: remoteAddr.port }),
    ownHost: () => plainHost(localAddr.hostname),
    async write(bytes) {
      for (let rest = bytes; rest.length > 0;) rest = rest.subarray(await connection.write(rest));
    },
    close,
  }, async () => {
    const count = await connection.read(buffer);
    return count === null ? null : buffer.subarray(0, count);
  });
}
