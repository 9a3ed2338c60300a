// Calls between the server and a driver's process, in both directions. A message is its length in four bytes, and then
// V8's serialization, which keeps bytes, bigints and undefined.
import { deserialize, serialize } from "node:v8";
import { concat } from "../../base/bytes.ts";
import { packError, unpackError, type WireError } from "./wire-error.ts";

const LENGTH_BYTES = 4;
/** More than the largest raw photo. A longer message can only come from a process whose memory is corrupt. */
const MAX_MESSAGE_BYTES = 2 ** 30;

/** The functions that one end offers to the other. */
// deno-lint-ignore no-explicit-any
export type Methods = Record<string, (...args: any[]) => unknown>;

type Message =
  | { id: number; method: string; args: unknown[] }
  | { id: number; result: unknown }
  | { id: number; error: WireError };

/** One end of a connection. `Far` is what the other end offers. */
export class Channel<Far extends Methods> {
  /** Settles when the other end has closed the connection, and rejects if it sent nonsense. */
  readonly ended: Promise<void>;
  readonly #writer: WritableStreamDefaultWriter<Uint8Array>;
  readonly #waiting = new Map<number, PromiseWithResolvers<unknown>>();
  #lastId = 0;

  constructor(input: ReadableStream<Uint8Array>, output: WritableStream<Uint8Array>, private readonly own: Methods) {
    this.#writer = output.getWriter();
    this.ended = this.#listen(input);
  }

  /** Calls a function of the other end. It never settles if that end is gone, so the caller needs a limit. */
  async call<Name extends keyof Far & string>(
    method: Name,
    ...args: Parameters<Far[Name]>
  ): Promise<Awaited<ReturnType<Far[Name]>>> {
    const id = ++this.#lastId;
    const reply = Promise.withResolvers<unknown>();
    this.#send({ id, method, args });
    this.#waiting.set(id, reply);
    return await reply.promise as Awaited<ReturnType<Far[Name]>>;
  }

  /** Closes the sending side. */
  close(): void {
    this.#writer.abort().catch(() => {});
  }

  async #listen(input: ReadableStream<Uint8Array>): Promise<void> {
    for await (const bytes of messagesOf(input)) {
      const message: Message = deserialize(bytes);
      if ("method" in message) {
        this.#answer(message.id, message.method, message.args);
        continue;
      }
      const reply = this.#waiting.get(message.id);
      this.#waiting.delete(message.id);
      if ("error" in message) reply?.reject(unpackError(message.error));
      else reply?.resolve(message.result);
    }
  }

  async #answer(id: number, method: string, args: unknown[]): Promise<void> {
    try {
      this.#send({ id, result: await this.own[method]!(...args) });
    } catch (error) {
      this.#send({ id, error: packError(error) });
    }
  }

  #send(message: Message): void {
    // If the other end has gone, the reading side tells.
    this.#writer.write(framed(serialize(message))).catch(() => {});
  }
}

/** A message with its length before it. */
export function framed(message: Uint8Array): Uint8Array {
  const length = new Uint8Array(LENGTH_BYTES);
  new DataView(length.buffer).setUint32(0, message.length, true);
  return concat([length, message]);
}

/** The messages that {@link framed} made, however the stream cuts them up. One that is cut short is left out. */
export async function* messagesOf(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  let part = new Uint8Array(LENGTH_BYTES);
  let isLength = true;
  let filled = 0;
  for await (let chunk of chunks) {
    while (chunk.length > 0 || filled === part.length) {
      const count = Math.min(chunk.length, part.length - filled);
      part.set(chunk.subarray(0, count), filled);
      chunk = chunk.subarray(count);
      filled += count;
      if (filled < part.length) break;
      if (!isLength) yield part;
      const nextBytes = isLength ? new DataView(part.buffer).getUint32(0, true) : LENGTH_BYTES;
      if (nextBytes > MAX_MESSAGE_BYTES) {
        throw new Error(`a message may have ${MAX_MESSAGE_BYTES} bytes; got one of ${nextBytes}`);
      }
      part = new Uint8Array(nextBytes);
      isLength = !isLength;
      filled = 0;
    }
  }
}
