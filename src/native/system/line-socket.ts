// Deno cannot wait for a socket without turning its event loop.
import { SOCKADDR_UN, UNIX, unixAddress } from "./datagram.ts";
import { SOCKET } from "./route.ts";
import { libc } from "./symbols.ts";

/** The event of a descriptor that can be read, under its name in C. */
export const POLL = { POLLIN: 1 } as const;
const CHUNK_BYTES = 65536;

/** A connection to a Unix socket that carries lines of text. Reading it holds up the event loop. */
export class LineSocket implements Disposable {
  #fd = libc().socket(UNIX.AF_UNIX, SOCKET.SOCK_STREAM | SOCKET.SOCK_CLOEXEC, 0);
  readonly #decoder = new TextDecoder();
  #unread = "";

  /** Connects, which does not wait for the other end to accept. */
  constructor(path: string) {
    const address = unixAddress(path);
    if (address.length <= SOCKADDR_UN.sizeof && libc().connect(this.#fd, address, address.length) === 0) return;
    this[Symbol.dispose]();
    throw new Error(`cannot connect to ${path}`);
  }

  /** Sends a line. It throws if the socket does not take it whole at once. */
  write(line: string): void {
    const bytes = new TextEncoder().encode(`${line}\n`);
    const sent = libc().sendto(this.#fd, bytes, BigInt(bytes.length), UNIX.MSG_DONTWAIT | UNIX.MSG_NOSIGNAL, null, 0);
    if (Number(sent) !== bytes.length) throw new Error("the socket is closed or full");
  }

  /** The next line, or undefined if none comes in time or the connection has ended. */
  read(timeoutMs: number): string | undefined {
    const deadlineMs = performance.now() + timeoutMs;
    const chunk = new Uint8Array(CHUNK_BYTES);
    while (!this.#unread.includes("\n")) {
      const leftMs = Math.max(0, Math.ceil(deadlineMs - performance.now()));
      // A `struct pollfd` is the descriptor, and then the wanted and the reported events in two bytes each.
      const ready = this.#fd < 0 ? 0 : libc().poll_now(Int32Array.of(this.#fd, POLL.POLLIN), 1n, leftMs);
      // A signal cuts the wait short.
      if (ready < 0 && leftMs > 0) continue;
      const count = ready > 0 ? Number(libc().read(this.#fd, chunk, BigInt(chunk.length))) : 0;
      if (count <= 0) return undefined;
      this.#unread += this.#decoder.decode(chunk.subarray(0, count), { stream: true });
    }
    const end = this.#unread.indexOf("\n");
    const line = this.#unread.slice(0, end);
    this.#unread = this.#unread.slice(end + 1);
    return line;
  }

  [Symbol.dispose](): void {
    if (this.#fd >= 0) libc().close(this.#fd);
    this.#fd = -1;
  }
}
