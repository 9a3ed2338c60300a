import { createSocket } from "node:dgram";
import { isIPv6 } from "node:net";
import { type Address, isWildcard } from "../../base/address.ts";

/** A socket that takes both families gives IPv4 addresses in IPv6's form. */
export function plainHost(host: string): string {
  return host.replace(/^::ffff:(?=[\d.]+$)/i, "");
}

/** The address from which this machine sends to `target`. Connecting a UDP socket asks the kernel, and sends nothing. */
export async function ownHostTowards(target: Address): Promise<string | undefined> {
  const host = plainHost(target.host);
  const socket = createSocket(isIPv6(host) ? "udp6" : "udp4");
  try {
    await new Promise<void>((resolve, reject) => {
      socket.on("error", reject);
      socket.connect(target.port, host, (error?: Error) => error ? reject(error) : resolve());
    });
    const { address } = socket.address();
    return isWildcard(address) ? undefined : address;
  } catch {
    return undefined;
  } finally {
    socket.close();
  }
}
