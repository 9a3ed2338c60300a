import { permissionRemedy } from "../system/device-access.ts";
import { cString } from "../glib/memory.ts";
import { libc, libcAsync } from "../system/symbols.ts";
import { BAUD, C, STRUCT } from "./layout.ts";

/** Closing waits for the present poll. */
const POLL_MS = 200;
/** A port that says that it is ready this often and then moves nothing is broken. */
const MAX_EMPTY_TRANSFERS = 100;

/** Throws, with a remedy, unless the path is a device that this user may use. It opens nothing, which could reset an autopilot. */
export async function checkSerialDevice(path: string): Promise<void> {
  const info = await Deno.stat(path).catch((cause) => {
    const absent = cause instanceof Deno.errors.NotFound;
    throw new Error(absent ? `${path} is not there; is it plugged in?` : `cannot reach ${path}: ${cause.message}`);
  });
  if (!info.isCharDevice) throw new Error(`${path} is not a serial port; expected a device such as /dev/ttyUSB0`);
  if (await libcAsync().access(cString(path), C.R_OK | C.W_OK) === 0) return;
  throw new Error(`no permission to open ${path}; ${await permissionRemedy(path, "dialout")}`);
}

/** A serial port in raw mode: 8 data bits, no parity, one stop bit, no flow control. */
export class SerialPort implements AsyncDisposable {
  readonly #calls = new Set<Promise<unknown>>();
  readonly #buffer = new Uint8Array(4096);
  #closed: Promise<void> | undefined;

  private constructor(private readonly path: string, private readonly fd: number) {}

  static async open(path: string, baud: keyof typeof BAUD): Promise<SerialPort> {
    await checkSerialDevice(path);
    // Without these flags the call would wait for a carrier, and a service would gain a controlling terminal.
    const fd = await libcAsync().open(cString(path), C.O_RDWR | C.O_NOCTTY | C.O_NONBLOCK | C.O_CLOEXEC);
    if (fd < 0) throw new Error(`cannot open ${path}; another program may hold it, or its hardware is gone`);
    const port = new SerialPort(path, fd);
    try {
      await port.#configure(baud);
    } catch (error) {
      await port[Symbol.asyncDispose]();
      throw error;
    }
    return port;
  }

  /** Waits for bytes, which are valid until the next read. Throws when the port is closed or unplugged. */
  async read(): Promise<Uint8Array> {
    const buffer = this.#buffer;
    const count = await this.#whenReady(C.POLLIN, () => libc().read(this.fd, buffer, BigInt(buffer.length)));
    return buffer.subarray(0, count);
  }

  async write(bytes: Uint8Array): Promise<void> {
    let rest = bytes;
    const send = () => libc().write(this.fd, rest, BigInt(rest.length));
    while (rest.length > 0) {
      // There is nearly always room, so that is tried first.
      const count = this.#move(send) || await this.#whenReady(C.POLLOUT, send);
      rest = rest.subarray(count);
    }
  }

  [Symbol.asyncDispose](): Promise<void> {
    this.#closed ??= Promise.allSettled(this.#calls).then(async () => {
      // Otherwise closing waits up to 30 s for bytes that a stuck port cannot send.
      await libcAsync().ioctl_number(this.fd, BigInt(C.TCFLSH), BigInt(C.TCOFLUSH));
      await libcAsync().close(this.fd);
    });
    return this.#closed;
  }

  async #configure(baud: keyof typeof BAUD): Promise<void> {
    const { path, fd } = this;
    const { sizeof, c_iflag, c_oflag, c_cflag, c_lflag, c_cc } = STRUCT.termios;
    const termios = new Uint8Array(sizeof);
    const view = new DataView(termios.buffer);
    if (await libcAsync().ioctl(fd, BigInt(C.TCGETS), termios) < 0) throw new Error(`${path} is not a serial port`);
    if (await libcAsync().flock(fd, C.LOCK_EX | C.LOCK_NB) < 0) throw new Error(`another program has locked ${path}`);
    for (const flags of [c_iflag, c_oflag, c_lflag]) view.setUint32(flags, 0, true);
    view.setUint32(c_cflag, BAUD[baud] | C.CS8 | C.CREAD | C.CLOCAL, true);
    termios[c_cc + C.VMIN] = 1;
    termios[c_cc + C.VTIME] = 0;
    // A driver that cannot reach the rate reports success, and picks another.
    const taken = await libcAsync().ioctl(fd, BigInt(C.TCSETS), termios) >= 0 &&
      await libcAsync().ioctl(fd, BigInt(C.TCGETS), termios) >= 0 &&
      (view.getUint32(c_cflag, true) & C.CBAUD) === BAUD[baud];
    if (!taken) throw new Error(`${path} cannot run at ${baud} baud; choose another rate`);
    // Commands that came while nobody listened are stale.
    await libcAsync().ioctl_number(fd, BigInt(C.TCFLSH), BigInt(C.TCIFLUSH));
  }

  /** Moves at least one byte, once the port is ready for it. */
  async #whenReady(event: number, transfer: () => bigint): Promise<number> {
    const { sizeof, fd, events, revents } = STRUCT.pollfd;
    const request = new Uint8Array(sizeof);
    const view = new DataView(request.buffer);
    view.setInt32(fd, this.fd, true);
    view.setInt16(events, event, true);
    for (let empty = 0; empty < MAX_EMPTY_TRANSFERS;) {
      if (await this.#call(() => libcAsync().poll(request, 1n, POLL_MS)) <= 0) continue;
      if (view.getInt16(revents, true) & (C.POLLERR | C.POLLHUP | C.POLLNVAL)) break;
      const count = this.#move(transfer);
      if (count > 0) return count;
      empty++;
    }
    throw new Error(`${this.path} was unplugged`);
  }

  /**
   * Gives the number of bytes that were moved. The descriptor never blocks, so this runs on the event loop: each
   * hand-over to a thread would wait for a core, and delay the flight's messages.
   */
  #move(transfer: () => bigint): number {
    this.#requireOpen();
    return Math.max(0, Number(transfer()));
  }

  #requireOpen(): void {
    if (this.#closed) throw new Error(`${this.path} is closed`);
  }

  /** The descriptor's number may be given out again once it is closed, so closing waits for every call. */
  #call<T>(work: () => Promise<T>): Promise<T> {
    this.#requireOpen();
    const call = work().finally(() => this.#calls.delete(call));
    this.#calls.add(call);
    return call;
  }
}
