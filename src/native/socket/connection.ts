// A TCP connection whose incoming bytes an element can read. With TLS those must be decrypted first, and no element
// does that without holding bytes back to fill its buffers. So GIO copies the plain text into a local socket, on a
// thread of its own and without JavaScript, and that socket stands in for the connection's.
import { dataLastCallback, register } from "../glib/callbacks.ts";
import { NativeError, takeError } from "../glib/error.ts";
import { cString, type Pointer, PointerOut, takeString } from "../glib/memory.ts";
import { gio, glib } from "../glib/symbols.ts";
import { NativeObject, SlowObject } from "../gstreamer/object.ts";
import { C } from "./layout.ts";
import { shareSocket, Socket } from "./socket.ts";
import { sockets } from "./symbols.ts";

/** How to connect. */
export interface ConnectOptions {
  /** Speak TLS, and accept only a certificate for that host which this machine trusts. */
  tls: boolean;
  /** Gives up the attempt. It has no effect on a connection that has been made. */
  signal: AbortSignal;
}

/** A TCP connection, with or without TLS. Disposing it closes it. */
export class Connection implements Disposable {
  /** Where its bytes arrive, already decrypted. */
  readonly input: Socket;
  /** The IP address of the other end. */
  readonly peer: string;
  readonly #stream: NativeObject;
  readonly #owned = new DisposableStack();

  private constructor(stream: Pointer, tls: boolean) {
    using owned = new DisposableStack();
    // Closing TLS says goodbye to the other end, which may wait.
    this.#stream = owned.use(new SlowObject(stream));
    const socket = owned.use(shareSocket(sockets().g_socket_connection_get_socket(stream)!));
    this.peer = peerOf(socket);
    this.input = tls ? decrypt(stream, owned) : socket;
    this.#owned.use(owned.move());
  }

  /** Looks the host up and connects, without a proxy. It throws a {@link NativeError}, or the signal's reason. */
  static async open(host: string, port: number, { tls, signal }: ConnectOptions): Promise<Connection> {
    signal.throwIfAborted();
    using address = new NativeObject(sockets().g_network_address_new(cString(host), port)!);
    using client = new NativeObject(sockets().g_socket_client_new()!);
    client.set({ "enable-proxy": false, tls });
    using cancellable = new NativeObject(sockets().g_cancellable_new()!);
    const { promise, resolve } = Promise.withResolvers<Deno.PointerValue>();
    const error = new PointerOut();
    using done = register((source, result) => {
      resolve(sockets().g_socket_client_connect_finish(source, result, error.slot));
    });
    const cancel = () => sockets().g_cancellable_cancel(cancellable.pointer);
    signal.addEventListener("abort", cancel);
    // Native callbacks do not keep the process alive.
    const keepAlive = setInterval(() => {}, 2 ** 30);
    const callback = dataLastCallback();
    sockets().g_socket_client_connect_async(
      client.pointer,
      address.pointer,
      cancellable.pointer,
      callback,
      done.userData,
    );
    const stream = await promise;
    clearInterval(keepAlive);
    signal.removeEventListener("abort", cancel);
    if (stream) return new Connection(stream, tls);
    const failure = takeError(error);
    throw signal.aborted ? signal.reason : failure;
  }

  /** Sends a short message without waiting. Tells whether all of it was taken. */
  send(bytes: Uint8Array<ArrayBuffer>): boolean {
    const output = sockets().g_io_stream_get_output_stream(this.#stream.pointer);
    const size = BigInt(bytes.length);
    return BigInt(sockets().g_pollable_output_stream_write_nonblocking(output, bytes, size, null, null)) === size;
  }

  /** Closes it. Doing so twice is harmless. */
  [Symbol.dispose](): void {
    this.#owned.dispose();
  }
}

function peerOf(socket: Socket): string {
  const pointer = sockets().g_socket_get_remote_address(socket.pointer, null);
  if (!pointer) throw new NativeError("the connection was closed at once");
  using address = new NativeObject(pointer);
  return takeString(sockets().g_inet_address_to_string(sockets().g_inet_socket_address_get_address(address.pointer)))!;
}

/** Gives a socket at which the stream's plain text arrives, until `owned` is disposed. */
function decrypt(stream: Pointer, owned: DisposableStack): Socket {
  const fds = new Int32Array(2);
  if (sockets().socketpair(C.AF_UNIX, C.SOCK_STREAM | C.SOCK_CLOEXEC, 0, fds) !== 0) {
    throw new NativeError("no socket could be made; too many files are open");
  }
  const wrap = (fd: number) => new Socket(sockets().g_socket_new_from_fd(fd, new PointerOut().slot)!);
  const reader = owned.use(wrap(fds[0]!));
  const writer = wrap(fds[1]!);
  const sink = new NativeObject(sockets().g_socket_connection_factory_create_connection(writer.pointer)!);
  const cancellable = owned.use(new NativeObject(sockets().g_cancellable_new()!));
  owned.defer(() => sockets().g_cancellable_cancel(cancellable.pointer));

  const context = sockets().g_main_context_new();
  const loop = glib().g_main_loop_new(context, 0);
  const done = register(() => {
    done[Symbol.dispose]();
    gio().g_socket_shutdown(writer.pointer, 0, 1, null);
    sink[Symbol.dispose]();
    writer[Symbol.dispose]();
    // The loop is running this callback, and holds a reference of its own until it has ended.
    sockets().g_main_loop_quit(loop);
    sockets().g_main_loop_unref(loop);
  });
  sockets().g_main_context_push_thread_default(context);
  sockets().g_output_stream_splice_async(
    sockets().g_io_stream_get_output_stream(sink.pointer),
    sockets().g_io_stream_get_input_stream(stream),
    C.G_OUTPUT_STREAM_SPLICE_NONE,
    C.G_PRIORITY_DEFAULT,
    cancellable.pointer,
    dataLastCallback(),
    done.userData,
  );
  sockets().g_main_context_pop_thread_default(context);
  sockets().g_main_context_unref(context);
  glib().g_thread_unref(glib().g_thread_new(cString("tls-input"), glib().g_main_loop_run_address, loop));
  return reader;
}
