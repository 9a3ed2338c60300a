import { type Identity, makeFrame } from "../wire/frame.ts";
import type { Message } from "../wire/message.ts";
import type { Passing } from "./flight-queue.ts";
import { Outbox, type Pace } from "./outbox.ts";
import { Senders } from "./senders.ts";

/** A router may pass a network's traffic on to a radio, so bulk is paced there too. */
const NETWORK_PACE: Pace = { bytesPerSecond: Infinity, bulkBytesPerSecond: 50_000 };
/** With the start and stop bits. */
const BITS_PER_SERIAL_BYTE = 10;

/** How a transport reaches one peer. */
export interface Wire {
  address: string;
  /** Only a serial port has one. */
  baud?: number;
  /** Comes from the configuration, so it is never forgotten. */
  fixed?: boolean;
  /** A UDP address from the configuration. Whoever is there cannot speak to us before they have heard us. */
  speaksFirst?: boolean;
  /** A broadcast address. */
  broadcasts?: boolean;
  /** The peer whose broadcasts this one hears too. */
  overhears?: Peer;
  /** A failure is for the transport to deal with. */
  write(bytes: Uint8Array): Promise<void>;
  /** The address of this machine as the peer sees it. */
  ownHost?(): string | undefined;
  close?(): void;
}

/** What a peer needs of its link. */
export interface PeerOwner {
  endpoint: string;
  /** All the peers of the link. */
  peers(): Peer[];
  /** Whether that peer is to hear nothing now. */
  isSilenced?(peer: Peer): boolean;
  sign?(frame: Uint8Array): void;
  sent(kind: "own" | "forwarded"): void;
  dropped(): void;
  failed(error: unknown): void;
}

/** A message of one of the cameras. */
interface Own {
  message: Message;
  from: Identity;
}

/** The far end of a link: a serial port, a TCP connection or a UDP address. Several systems may be behind it. */
export class Peer {
  heardAtMs: number | undefined;
  closed = false;
  readonly joinedAtMs: number = performance.now();
  readonly senders: Senders = new Senders();
  readonly #outbox: Outbox<Own>;
  /** By component. Ground stations count gaps as losses. */
  readonly #sequences: Uint8Array;

  constructor(readonly wire: Wire, readonly owner: PeerOwner) {
    this.#sequences = wire.overhears ? wire.overhears.#sequences : new Uint8Array(256);
    const bytesPerSecond = wire.baud && wire.baud / BITS_PER_SERIAL_BYTE;
    const pace = bytesPerSecond ? { bytesPerSecond, bulkBytesPerSecond: bytesPerSecond / 2 } : NETWORK_PACE;
    this.#outbox = new Outbox(pace, (item) => "bytes" in item ? this.#pass(item) : this.#write(item), owner);
  }

  /** Whether it is to hear nothing now. What is sent to it meanwhile is dropped. */
  get isSilenced(): boolean {
    return this.owner.isSilenced?.(this) ?? false;
  }

  /** Sends another component's frame as it is, ahead of the cameras' own. */
  forward(frame: Passing): void {
    this.#outbox.addFlight(frame);
  }

  send(from: Identity, message: Message, urgency: "urgent" | "ordinary" = "ordinary"): void {
    this.#outbox.add({ message, from }, urgency);
  }

  sendBulk(from: Identity, messages: Iterable<Message>, key?: string): void {
    const items = Iterator.from(messages).map((message) => ({ message, from }));
    this.#outbox.addBulk(items, key && `${from.component} ${key}`);
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    this.#outbox.close();
    this.wire.close?.();
  }

  async #pass({ bytes, despiteSilence }: Passing): Promise<number> {
    if (!despiteSilence && this.isSilenced) return 0;
    await this.wire.write(bytes);
    this.owner.sent("forwarded");
    return bytes.length;
  }

  /** A frame is numbered and signed only as it leaves, since messages overtake each other and signed times must rise. */
  async #write({ message, from }: Own): Promise<number> {
    const { wire, owner } = this;
    if (this.isSilenced) {
      this.#outbox.clearOwn();
      return 0;
    }
    const sequence = this.#sequences[from.component]!;
    this.#sequences[from.component] = sequence + 1;
    const frame = makeFrame(message, from, sequence, owner.sign !== undefined);
    owner.sign?.(frame);
    await wire.write(frame);
    owner.sent("own");
    return frame.length;
  }
}
