/**
 * The device's end of USB/IP, attached to the kernel's `vhci-hcd` by a socket pair.
 *
 * @module
 */
const libc = Deno.dlopen("libc.so.6", {
  socketpair: { parameters: ["i32", "i32", "i32", "buffer"], result: "i32" },
  recv: { parameters: ["i32", "buffer", "usize", "i32"], result: "isize" },
  write: { parameters: ["i32", "buffer", "usize"], result: "isize" },
  poll: { parameters: ["buffer", "u64", "i32"], result: "i32" },
}).symbols;

const [AF_UNIX, SOCK_STREAM, MSG_WAITALL, POLLIN] = [1, 1, 0x100, 1];
const [EPIPE, ECONNRESET] = [32, 104];
const [CMD_UNLINK, RET_SUBMIT, RET_UNLINK] = [2, 3, 4];
const HEADER_BYTES = 48;
const HIGH_SPEED = 3;

/** A request on endpoint 0. */
export interface ControlRequest {
  kind: "control";
  sequence: number;
  requestType: number;
  request: number;
  value: number;
  index: number;
  length: number;
  /** What the host sent; undefined if it wants data. */
  data?: Uint8Array;
}

/** What the host asks for. `unlink` takes back the request `target`. */
export type Request =
  | ControlRequest
  | { kind: "bulk"; sequence: number; endpoint: number }
  | { kind: "unlink"; sequence: number; target: number }
  | { kind: "detached" };

/** A device that is plugged in until this process ends. */
export class UsbipDevice {
  readonly #fd: number;

  constructor(port: number) {
    const fds = new Int32Array(2);
    if (libc.socketpair(AF_UNIX, SOCK_STREAM, 0, fds) < 0) throw new Error("cannot make a socket pair");
    Deno.writeTextFileSync("/sys/devices/platform/vhci_hcd.0/attach", `${port} ${fds[1]} 1 ${HIGH_SPEED}`);
    this.#fd = fds[0]!;
  }

  /** The next request, or undefined if none comes in time. A negative time is no limit. */
  receive(timeoutMs: number): Request | undefined {
    if (libc.poll(new Int32Array([this.#fd, POLLIN]), 1n, timeoutMs) <= 0) return undefined;
    const bytes = this.#read(HEADER_BYTES);
    if (!bytes) return { kind: "detached" };
    const header = new DataView(bytes.buffer);
    const sequence = header.getUint32(4);
    if (header.getUint32(0) === CMD_UNLINK) return { kind: "unlink", sequence, target: header.getUint32(20) };
    const endpoint = header.getUint32(16);
    if (endpoint !== 0) return { kind: "bulk", sequence, endpoint };
    const length = header.getUint32(24);
    return {
      kind: "control",
      sequence,
      requestType: header.getUint8(40),
      request: header.getUint8(41),
      value: header.getUint16(42, true),
      index: header.getUint16(44, true),
      length,
      data: header.getUint32(12) === 0 ? this.#read(length) : undefined,
    };
  }

  /** Without an answer, the request stalls. */
  answerControl({ sequence, data, length }: ControlRequest, answer: number[] | undefined): void {
    if (!answer) this.#send(RET_SUBMIT, sequence, -EPIPE);
    else if (data) this.#send(RET_SUBMIT, sequence, 0, [], length);
    else this.#send(RET_SUBMIT, sequence, 0, answer.slice(0, length));
  }

  answerBulk(sequence: number, payload: Uint8Array): void {
    this.#send(RET_SUBMIT, sequence, 0, payload);
  }

  answerUnlink(sequence: number, wasWaiting: boolean): void {
    this.#send(RET_UNLINK, sequence, wasWaiting ? -ECONNRESET : 0);
  }

  #read(length: number): Uint8Array | undefined {
    const bytes = new Uint8Array(length);
    const whole = length === 0 || libc.recv(this.#fd, bytes, BigInt(length), MSG_WAITALL) === BigInt(length);
    return whole ? bytes : undefined;
  }

  #send(command: number, sequence: number, status: number, data: ArrayLike<number> = [], length = data.length): void {
    const packet = new Uint8Array(HEADER_BYTES + data.length);
    const header = new DataView(packet.buffer);
    header.setUint32(0, command);
    header.setUint32(4, sequence);
    header.setInt32(20, status);
    header.setUint32(24, length);
    packet.set(data, HEADER_BYTES);
    libc.write(this.#fd, packet, BigInt(packet.length));
  }
}
