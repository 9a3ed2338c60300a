// A connection to the system bus on which no call can hang.
import type { EventEmitter } from "node:events";
import type { DBusError, Message, MessageBus } from "dbus-next";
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

/** A message that a peer has broadcast. */
export type Signal = Pick<Message, "sender" | "path" | "interface" | "member" | "body">;

/** The bus daemon, which tells who owns a name and takes subscriptions to signals. */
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

/** A peer has answered a call with an error. */
export class CallRefused extends Error {
  override name = "CallRefused";

  /** @param type The error's name on the bus, such as `org.freedesktop.Avahi.CollisionError`. */
  constructor(readonly type: string, message: string) {
    super(message);
  }
}

/** The classes of dbus-next, which is loaded only when a bus is there. */
interface Classes {
  Message: typeof Message;
  DBusError: typeof DBusError;
}

/** One connection to the system bus. Every call has a time limit, and fails at once when the connection is lost. */
export class Bus implements Disposable {
  onSignal: (signal: Signal) => void = () => {};
  /** Aborts when the connection is lost or no longer wanted. */
  readonly closed: AbortSignal;
  readonly #bus: MessageBus;
  readonly #classes: Classes;
  readonly #socket: EventEmitter & { destroy(): void };

  /** Connects to the bus at a socket file. Only now is dbus-next loaded, since it takes much memory. */
  static async connect(socketPath: string, signal: AbortSignal): Promise<Bus> {
    const { default: dbus } = await import("dbus-next");
    signal.throwIfAborted();
    // Only sessionBus takes an address. With "socket" in place of "path", it does without a native add-on.
    return new Bus(dbus.sessionBus({ busAddress: `unix:socket=${socketPath}` }), dbus, signal);
  }

  private constructor(bus: MessageBus, classes: Classes, signal: AbortSignal) {
    this.#bus = bus;
    this.#classes = classes;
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

  /** Calls a method, and gives the first value of the reply. An error reply is thrown as {@link CallRefused}. */
  async call<T = void>(target: Target, member: string, signature = "", ...body: unknown[]): Promise<T> {
    this.closed.throwIfAborted();
    const message = new this.#classes.Message({ ...target, member, signature, body });
    try {
      const reply = await within(CALL_TIMEOUT_MS, member, () => untilAborted(this.#bus.call(message), this.closed));
      return reply?.body[0];
    } catch (error) {
      throw error instanceof this.#classes.DBusError ? new CallRefused(error.type, error.message) : error;
    }
  }

  [Symbol.dispose](): void {
    this.#socket.destroy();
  }
}
