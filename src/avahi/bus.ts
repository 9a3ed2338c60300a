// A connection to the system bus on which no call can hang.
import type { EventEmitter } from "node:events";
import type { Message, MessageBus } from "dbus-next";
import { untilAborted, within } from "../base/time.ts";

const DEFAULT_ADDRESS = "unix:path=/var/run/dbus/system_bus_socket";
const CALL_TIMEOUT_MS = 10_000;
const HELLO_SERIAL = 1;

/** An interface of an object on the bus. */
export interface Target {
  destination: string;
  path: string;
  interface: string;
}

export type Signal = Pick<Message, "sender" | "path" | "interface" | "member" | "body">;

export const BUS_ITSELF: Target = {
  destination: "org.freedesktop.DBus",
  path: "/org/freedesktop/DBus",
  interface: "org.freedesktop.DBus",
};

/** The socket files that a value of DBUS_SYSTEM_BUS_ADDRESS names. It throws if there is none. */
export function socketPaths(address: string | undefined): string[] {
  const paths = (address || DEFAULT_ADDRESS).split(";").flatMap((entry) => {
    const escaped = /^unix:(?:.*,)?path=([^,]+)/.exec(entry)?.[1];
    try {
      const path = decodeURIComponent(escaped ?? "");
      // dbus-next splits an address at these, and knows no escapes.
      return /^[^:;,=\0]+$/.test(path) ? [path] : [];
    } catch {
      return [];
    }
  });
  if (paths.length > 0) return paths;
  throw new Error(
    `DBUS_SYSTEM_BUS_ADDRESS must be unix:path=FILE, with none of :;,= in FILE; it is ${JSON.stringify(address)}`,
  );
}

/** The name of the error with which a peer refused a call, if that is what `error` is. */
export function refusalOf(error: unknown): string | undefined {
  return error instanceof Error && error.name === "DBusError" ? (error as Error & { type: string }).type : undefined;
}

export class Bus implements Disposable {
  onSignal: (signal: Signal) => void = () => {};
  /** Aborts when the connection is lost or no longer wanted. */
  readonly closed: AbortSignal;
  readonly #bus: MessageBus;
  readonly #Message: typeof Message;
  readonly #socket: EventEmitter & { destroy(): void };

  /** Loads dbus-next, which takes much memory. */
  static async connect(socketPath: string, signal: AbortSignal): Promise<Bus> {
    const { default: dbus } = await import("dbus-next");
    signal.throwIfAborted();
    // Only sessionBus takes an address. With "socket" in place of "path", it does without a native add-on.
    return new Bus(dbus.sessionBus({ busAddress: `unix:socket=${socketPath}` }), dbus.Message, signal);
  }

  private constructor(bus: MessageBus, messageClass: typeof Message, signal: AbortSignal) {
    this.#bus = bus;
    this.#Message = messageClass;
    const lost = new AbortController();
    this.closed = lost.signal;
    const stop = () => lost.abort(signal.reason);
    signal.addEventListener("abort", stop, { signal: lost.signal });
    // dbus-next does not tell when the bus hangs up.
    this.#socket = Reflect.get(bus, "_connection").stream;
    for (const event of ["end", "close"]) this.#socket.on(event, () => lost.abort(new Error("the system bus is gone")));
    bus.on("error", (error) => lost.abort(error));
    bus.on("message", (message) => {
      if (message.errorName && Number(message.replySerial) === HELLO_SERIAL) {
        // dbus-next would turn this reply into a rejection that nobody can catch.
        message.replySerial = "";
        lost.abort(new Error(`the system bus refuses the connection: ${message.body[0] ?? message.errorName}`));
      } else if (message.member) this.onSignal(message);
    });
  }

  /** Gives the first value of the reply. */
  async call<T = void>(target: Target, member: string, signature = "", ...body: unknown[]): Promise<T> {
    this.closed.throwIfAborted();
    const message = new this.#Message({ ...target, member, signature, body });
    const reply = await within(CALL_TIMEOUT_MS, member, () => untilAborted(this.#bus.call(message), this.closed));
    return reply?.body[0];
  }

  [Symbol.dispose](): void {
    this.#socket.destroy();
  }
}
