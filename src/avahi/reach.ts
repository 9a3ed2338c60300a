import { type Address, isLoopback, isWildcard } from "../base/address.ts";

/** Avahi's numbers for the address families. */
const PROTOCOL = { any: -1, ipv4: 0, ipv6: 1 };

/** Where others can reach a listener, and so where it is announced. */
export interface Reach {
  port: number;
  protocol: number;
  /** Undefined for all interfaces. */
  interfaceName?: string;
}

/** Gives undefined for a listener that only this machine can reach. */
export async function reachOf({ host, port }: Address): Promise<Reach | undefined> {
  if (isWildcard(host)) return { port, protocol: host === "::" ? PROTOCOL.any : PROTOCOL.ipv4 };
  const address = await addressOf(host);
  if (isLoopback(address)) return undefined;
  return {
    port,
    protocol: address.includes(":") ? PROTOCOL.ipv6 : PROTOCOL.ipv4,
    // A further address may have a label, as in "eth0:1".
    interfaceName: Deno.networkInterfaces().find((known) => known.address === address)?.name.split(":")[0],
  };
}

async function addressOf(host: string): Promise<string> {
  if (host.includes(":") && !host.includes(".")) return new URL(`http://[${host}]`).hostname.slice(1, -1);
  if (/:|^[\d.]+$/.test(host)) return host;
  const { lookup } = await import("node:dns/promises");
  return (await lookup(host)).address;
}
