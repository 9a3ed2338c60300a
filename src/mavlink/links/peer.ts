import { type Identity, makeFrame } from "../wire/frame.ts";
import type { Message } from "../wire/message.ts";
import { Outbox, type Pace } from "./outbox.ts";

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
  sign?(frame: Uint8Array): void;
  sent(): void;
  dropped(): void;
  failed(error: unknown): void;
}

/** The far end of a link: a serial port, a TCP connection or a UDP address. Several systems may be behind it. */
export class Peer {
  heardAtMs: number | undefined;
  closed = false;
  readonly #outbox: Outbox<{ message: Message; from: Identity }>;
  /** By component. Ground stations count gaps as losses. */
  readonly #sequences: Uint8Array;

  constructor(readonly wire: Wire, readonly owner: PeerOwner) {
    this.#sequences = wire.overhears ? wire.overhears.#sequences : new Uint8Array(256);
    const bytesPerSecond = wire.baud && wire.baud / BITS_PER_SERIAL_BYTE;
    const pace = bytesPerSecond ? { bytesPerSecond, bulkBytesPerSecond: bytesPerSecond / 2 } : NETWORK_PACE;
    // Numbered and signed only as they leave, since messages overtake each other and signed times must rise.
    this.#outbox = new Outbox(pace, async ({ message, from }) => {
      const frame = makeFrame(message, from, this.#sequences[from.component]!++, owner.sign !== undefined);
      owner.sign?.(frame);
      await wire.write(frame);
      owner.sent();
      return frame.length;
    }, owner);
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
}
