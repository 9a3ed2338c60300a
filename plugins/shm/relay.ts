// Stands between one shmsink and its readers, so that a reader that stalls holds up no other.
//
// shmsink writes each frame into an area of shared memory, tells every reader where it is, and keeps it there until all
// of them have released it. One reader that stops therefore fills the area, and the sink then waits for ever.
//
// So the relay is the sink's only reader, and the real ones connect to the relay. It passes the same messages on, but
// tells no reader of a frame while that one holds its fill. The area has room for what all readers may hold, so the
// sink never waits. Only these short messages pass through JavaScript; each frame is written once, for all readers.

/** What the area has room for. */
export interface ReaderLimits {
  /** So many readers can stall and still leave room for the next frame. */
  maxReaders: number;
  /** The most frames that a reader may hold. It misses those that come while it does. */
  framesPerReader: number;
}

/** `struct CommandBuffer` of GStreamer's shmpipe.c, on a 64-bit system. Its last two fields depend on the type. */
const MESSAGE = { bytes: 24, type: 0, areaId: 4, frameOffset: 8, areaNameBytes: 16 };
const TYPE = { newArea: 1, newFrame: 3, release: 4 };

/** A program that is connected, with the offsets of the frames that it holds. */
interface Reader {
  connection: Deno.Conn;
  held: Set<bigint>;
}

/** Passes a shmsink's frames on to any number of shmsrc. Disposing it disconnects them, and leaves the listener open. */
export class Relay implements Disposable {
  readonly #readers = new Set<Reader>();
  #sink: Deno.Conn | undefined;
  /** The sink's first message and the area's name, which each reader gets first too. */
  #greeting = new Uint8Array();
  #areaId = 0;
  #frames = 0;
  #failure: unknown;
  #disposed = false;
  #demand = (_wanted: boolean) => {};

  constructor(
    private readonly listener: Deno.Listener,
    private readonly limits: ReaderLimits,
    private readonly warn: (text: string) => void,
  ) {}

  /** Connects to a sink that has started, and gives the name of its area. */
  async connect(path: string): Promise<string> {
    const sink = this.#sink = await Deno.connect({ transport: "unix", path });
    const head = await readExactly(sink, MESSAGE.bytes);
    if (head?.getUint32(MESSAGE.type, true) !== TYPE.newArea) throw new Error("shmsink did not announce its memory");
    const name = await readExactly(sink, head.getUint32(MESSAGE.areaNameBytes, true));
    if (!name) throw new Error("shmsink did not name its memory");
    this.#areaId = head.getInt32(MESSAGE.areaId, true);
    this.#greeting = Uint8Array.of(...new Uint8Array(head.buffer), ...new Uint8Array(name.buffer));
    return new TextDecoder().decode(name).replace(/\0$/, "");
  }

  /** Begins to admit readers. `demand` is told whether there are any. */
  serve(demand: (wanted: boolean) => void): void {
    this.#demand = demand;
    const fail = (error: unknown) => {
      this.#failure ??= error;
    };
    this.#passFrames().catch(fail);
    this.#admitReaders().catch(fail);
  }

  /** How many frames the sink has announced. Throws if the relay has stopped working. */
  countFrames(): number {
    if (this.#failure) throw this.#failure;
    return this.#frames;
  }

  [Symbol.dispose](): void {
    this.#disposed = true;
    for (const reader of this.#readers) this.#drop(reader);
    this.#sink?.close();
  }

  async #passFrames(): Promise<void> {
    for await (const message of messagesOf(this.#sink!)) {
      if (message.getUint32(MESSAGE.type, true) !== TYPE.newFrame) throw new Error("shmsink sent an unknown message");
      const offset = message.getBigUint64(MESSAGE.frameOffset, true);
      this.#frames++;
      for (const reader of this.#readers) {
        if (reader.held.size >= this.limits.framesPerReader) continue;
        reader.held.add(offset);
        this.#tell(reader, new Uint8Array(message.buffer));
      }
      this.#releaseIfFree(offset);
    }
    throw new Error("shmsink closed its socket");
  }

  async #admitReaders(): Promise<void> {
    const { maxReaders } = this.limits;
    for await (const connection of this.listener) {
      if (this.#disposed || this.#readers.size >= maxReaders) {
        connection.close();
        if (!this.#disposed) this.warn(`a reader was turned away, since there is room for only ${maxReaders}`);
        continue;
      }
      const reader = { connection, held: new Set<bigint>() };
      this.#readers.add(reader);
      this.#tell(reader, this.#greeting);
      // A reader that is killed resets its connection, which is no fault of the output.
      this.#takeReleases(reader).catch(() => {}).finally(() => this.#drop(reader));
      this.#demand(true);
    }
  }

  /** Returns when the reader leaves, or says anything else. shmsink would abort the process at a second release. */
  async #takeReleases(reader: Reader): Promise<void> {
    for await (const message of messagesOf(reader.connection)) {
      const offset = message.getBigUint64(MESSAGE.frameOffset, true);
      if (message.getUint32(MESSAGE.type, true) !== TYPE.release || !reader.held.delete(offset)) return;
      this.#releaseIfFree(offset);
    }
  }

  /** A reader is never more than a few short messages behind, so its socket always takes one whole. */
  #tell(reader: Reader, message: Uint8Array): void {
    reader.connection.write(message).catch(() => this.#drop(reader));
  }

  #drop(reader: Reader): void {
    if (!this.#readers.delete(reader)) return;
    reader.connection.close();
    for (const offset of reader.held) this.#releaseIfFree(offset);
    reader.held.clear();
    this.#demand(this.#readers.size > 0);
  }

  /** Lets the sink use a frame's memory again, unless a reader still holds it. */
  #releaseIfFree(offset: bigint): void {
    if (this.#disposed || [...this.#readers].some(({ held }) => held.has(offset))) return;
    const message = new DataView(new ArrayBuffer(MESSAGE.bytes));
    message.setUint32(MESSAGE.type, TYPE.release, true);
    message.setInt32(MESSAGE.areaId, this.#areaId, true);
    message.setBigUint64(MESSAGE.frameOffset, offset, true);
    // If the sink has gone, the loop that reads from it reports that.
    this.#sink!.write(new Uint8Array(message.buffer)).catch(() => {});
  }
}

async function* messagesOf(connection: Deno.Conn): AsyncGenerator<DataView> {
  while (true) {
    const message = await readExactly(connection, MESSAGE.bytes);
    if (!message) return;
    yield message;
  }
}

/** Undefined if the connection ends first. */
async function readExactly(connection: Deno.Conn, length: number): Promise<DataView | undefined> {
  const bytes = new Uint8Array(length);
  for (let filled = 0; filled < length;) {
    const count = await connection.read(bytes.subarray(filled));
    if (count === null) return undefined;
    filled += count;
  }
  return new DataView(bytes.buffer);
}
