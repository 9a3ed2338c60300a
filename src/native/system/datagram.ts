// Deno's own Unix datagram sockets are unstable, and know no abstract names.
import { SOCKET } from "./route.ts";
import { libc } from "./symbols.ts";

/** The size of a `struct sockaddr_un`, and offsets in it. */
export const SOCKADDR_UN = { sizeof: 110, sun_family: 0, sun_path: 2 } as const;
/** The family and the flags for sending to a Unix socket, under their names in C. */
export const UNIX = { AF_UNIX: 1, MSG_DONTWAIT: 0x40, MSG_NOSIGNAL: 0x4000 } as const;

/** A `struct sockaddr_un`, as long as the path needs. A path that begins with `@` is an abstract name. */
export function unixAddress(path: string): Uint8Array<ArrayBuffer> {
  const name = new TextEncoder().encode(path.replace(/^@/, "\0"));
  const address = new Uint8Array(SOCKADDR_UN.sun_path + name.length);
  new DataView(address.buffer).setUint16(SOCKADDR_UN.sun_family, UNIX.AF_UNIX, true);
  address.set(name, SOCKADDR_UN.sun_path);
  return address;
}

/** Sends text to Unix datagram sockets, and never waits. */
export class DatagramSender implements Disposable {
  // Held, so that a process that has run out of descriptors can still send.
  #fd = libc().socket(UNIX.AF_UNIX, SOCKET.SOCK_DGRAM | SOCKET.SOCK_CLOEXEC, 0);

  /** Tells whether the socket took it. */
  send(path: string, text: string): boolean {
    const address = unixAddress(path);
    if (address.length > SOCKADDR_UN.sizeof) return false;
    const bytes = new TextEncoder().encode(text);
    const flags = UNIX.MSG_DONTWAIT | UNIX.MSG_NOSIGNAL;
    return libc().sendto(this.#fd, bytes, BigInt(bytes.length), flags, address, address.length) >= 0;
  }

  [Symbol.dispose](): void {
    if (this.#fd >= 0) libc().close(this.#fd);
    this.#fd = -1;
  }
}
