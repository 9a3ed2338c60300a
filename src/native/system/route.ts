// Deno's UDP sockets only pretend to connect, so they cannot tell which address the kernel would send from.
// Connecting one never waits: it looks a route up, and sends nothing.
import { libc } from "./symbols.ts";

/** The sizes of the IPv4 and IPv6 socket addresses, and offsets in them. */
export const SOCKET_STRUCT = {
  sockaddr_in: { sizeof: 16, sin_family: 0, sin_port: 2, sin_addr: 4 },
  sockaddr_in6: { sizeof: 28, sin6_family: 0, sin6_port: 2, sin6_addr: 8 },
} as const;

/** Families, types and options of sockets, under their names in C. */
export const SOCKET = {
  AF_INET: 2,
  AF_INET6: 10,
  SOCK_STREAM: 1,
  SOCK_DGRAM: 2,
  SOCK_CLOEXEC: 0o2000000,
  SOL_SOCKET: 1,
  SO_BROADCAST: 6,
  INET6_ADDRSTRLEN: 46,
} as const;

/** The address from which this machine sends to an IP address. Undefined if there is no route, or it is link-local IPv6. */
export function sourceAddressFor(host: string, port: number): string | undefined {
  const { sockaddr_in: v4, sockaddr_in6: v6 } = SOCKET_STRUCT;
  const [family, size, hostAt] = host.includes(":")
    ? [SOCKET.AF_INET6, v6.sizeof, v6.sin6_addr]
    : [SOCKET.AF_INET, v4.sizeof, v4.sin_addr];
  const address = new Uint8Array(size);
  const view = new DataView(address.buffer);
  view.setUint16(v4.sin_family, family, true);
  view.setUint16(v4.sin_port, port);
  if (libc().inet_pton(family, new TextEncoder().encode(`${host}\0`), address.subarray(hostAt)) !== 1) return undefined;
  const fd = libc().socket(family, SOCKET.SOCK_DGRAM | SOCKET.SOCK_CLOEXEC, 0);
  if (fd < 0) return undefined;
  libc().setsockopt(fd, SOCKET.SOL_SOCKET, SOCKET.SO_BROADCAST, Int32Array.of(1), 4);
  const found = libc().connect(fd, address, size) === 0 && libc().getsockname(fd, address, Uint32Array.of(size)) === 0;
  libc().close(fd);
  const text = new Uint8Array(SOCKET.INET6_ADDRSTRLEN);
  if (!found || !libc().inet_ntop(family, address.subarray(hostAt), text, text.length)) return undefined;
  return new TextDecoder().decode(text.subarray(0, text.indexOf(0)));
}
