// Gazebo's transport, through its C interface. The first node starts threads that multicast until the process ends.
import { permanentCallback, shielded } from "../glib/callbacks.ts";
import { NativeError } from "../glib/error.ts";
import { MissingPackageError } from "../library.ts";
import { addressOf, borrowString, cString, view } from "../glib/memory.ts";
import { CALLBACK } from "../glib/callback-signatures.ts";
import { GZ_LIBRARIES, GZ_PACKAGE } from "./symbols.ts";

/** Receives a serialised protobuf message, which it may keep, and the name of its type. */
export type GzListener = (message: Uint8Array, type: string) => void;

const listeners = new Map<bigint, GzListener>();
let lastKey = 0n;

const onMessage = permanentCallback(
  CALLBACK.gzMessage,
  (data, size, type, key) =>
    shielded(undefined, () => {
      const listener = listeners.get(addressOf(key));
      if (!listener) return;
      const message = new Uint8Array(Number(size));
      if (data && size > 0n) view(data).copyInto(message);
      listener(message, borrowString(type) ?? "");
    }),
);

type Symbols = ReturnType<typeof GZ_LIBRARIES[number]["symbols"]>;

/** gz-transport or ignition-transport, whichever is installed. */
export class GzTransport {
  static #loaded: GzTransport | undefined;
  /** How the environment variables that this library reads begin: `GZ` or `IGN`. */
  readonly variablePrefix: string;
  readonly #symbols: Symbols;
  #lastCall: Promise<unknown> = Promise.resolve();

  private constructor(prefix: string, symbols: Symbols) {
    this.variablePrefix = prefix.toUpperCase();
    this.#symbols = symbols;
  }

  /** Loads the library for good, which touches no network yet. It throws a {@link MissingPackageError}. */
  static load(): GzTransport {
    for (const { prefix, symbols } of GZ_LIBRARIES) {
      try {
        GzTransport.#loaded ??= new GzTransport(prefix, symbols());
        return GzTransport.#loaded;
      } catch (error) {
        if (error instanceof Deno.errors.NotCapable) throw error;
      }
    }
    throw new MissingPackageError("Gazebo's transport library (version 11 to 15)", GZ_PACKAGE);
  }

  /** Calls `listener` on the event loop with each message of a topic, until the result is disposed. */
  subscribe(partition: string | undefined, topic: string, listener: GzListener): Promise<AsyncDisposable> {
    return this.#inTurn(async () => {
      const { create, destroy, subscribe } = this.#symbols;
      const topicText = cString(topic);
      const node = await create(partition === undefined ? null : cString(partition));
      const key = ++lastKey;
      const end = async () => {
        if (listeners.delete(key)) await destroy(BigUint64Array.of(addressOf(node)));
      };
      listeners.set(key, listener);
      if (await subscribe(node, topicText, onMessage(), Deno.UnsafePointer.create(key)) !== 0) {
        await end();
        throw new NativeError(`Gazebo's transport refuses to subscribe to ${JSON.stringify(topic)}`);
      }
      return { [Symbol.asyncDispose]: () => this.#inTurn(end) };
    });
  }

  /** Nodes share their sockets, so one that leaves a topic must not overlap one that joins it. */
  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#lastCall.then(work);
    this.#lastCall = result.catch(() => {});
    return result;
  }
}
