import { Buffer } from "node:buffer";
import { createHash, timingSafeEqual } from "node:crypto";
import { type Frame, SIGNATURE_BYTES } from "./frame.ts";

const EPOCH_MS = Date.UTC(2015, 0, 1);
const TICKS_PER_MS = 100;
/** How far the first frame of a sender may lag. */
const MAX_LAG_TICKS = 60_000 * TICKS_PER_MS;
const MAX_STREAMS = 256;
/** How often the owner of a {@link Signing} must store its state. */
export const SIGNING_SAVE_MS = 30_000;

/** The part of signing that is stored, since the computer's clock may start anew after a restart. */
export interface SigningState {
  /** Tells keys apart without giving them away. */
  keyId: string;
  /** No frame has been sent with a later time. */
  reserved: number;
  /** The latest time from each system, component and link. */
  streams: [string, number][];
}

/**
 * Signs frames, and refuses those that are unsigned, forged or replayed. All links share one instance, so that a frame
 * from one link cannot be replayed on another.
 */
export class Signing {
  readonly #key: Uint8Array;
  readonly #keyId: string;
  /** The latest time from each system, component and link. */
  readonly #streams = new Map<string, number>();
  #time = 0;
  #lastSent = 0;

  /** @param secret 64 hexadecimal digits, or a passphrase, which is hashed as QGroundControl does. */
  constructor(secret: string, stored?: SigningState) {
    this.#key = /^[0-9a-f]{64}$/i.test(secret)
      ? Buffer.from(secret, "hex")
      : createHash("sha256").update(secret).digest();
    this.#keyId = this.#digest(new Uint8Array()).toString("hex");
    if (stored?.keyId !== this.#keyId) return;
    this.#lastSent = stored.reserved;
    this.#streams = new Map(stored.streams);
    this.#time = Math.max(0, ...this.#streams.values());
  }

  /**
   * What to store for the next start. While `running`, it reserves the times of the frames that will be sent before it
   * is stored again.
   */
  state(running: boolean): SigningState {
    const ahead = running ? this.#now() + SIGNING_SAVE_MS * TICKS_PER_MS : 0;
    return { keyId: this.#keyId, reserved: Math.max(this.#lastSent, ahead), streams: [...this.#streams] };
  }

  /** Writes the signature into the last bytes of a frame, which has room for it. */
  sign(frame: Uint8Array, linkId: number): void {
    const signature = Buffer.from(frame.buffer, frame.byteOffset + frame.length - SIGNATURE_BYTES, SIGNATURE_BYTES);
    this.#lastSent = Math.max(this.#lastSent + 1, this.#now());
    signature[0] = linkId;
    signature.writeUIntLE(this.#lastSent, 1, 6);
    signature.set(this.#digest(frame.subarray(0, -6)), 7);
  }

  /** Gives what is wrong with a frame, if anything. */
  check({ bytes, signed, sender }: Frame): string | undefined {
    if (!signed) return "it is not signed";
    if (!timingSafeEqual(this.#digest(bytes.subarray(0, -6)), Buffer.from(bytes.subarray(-6)))) {
      return "it is signed with another key";
    }
    const signature = Buffer.from(bytes.subarray(-SIGNATURE_BYTES));
    const stream = `${sender.system}/${sender.component}/${signature[0]}`;
    const time = signature.readUIntLE(1, 6);
    const last = this.#streams.get(stream);
    if (last !== undefined && time <= last) return "it is a replay";
    const oldest = this.#now() - MAX_LAG_TICKS;
    if (last === undefined) {
      if (time < oldest) return "its time is more than a minute behind";
      // Only a stream whose frames would all be too old by now can be forgotten safely.
      if (this.#streams.size >= MAX_STREAMS) {
        for (const [other, latest] of this.#streams) if (latest < oldest) this.#streams.delete(other);
      }
      if (this.#streams.size >= MAX_STREAMS) return `the limit is ${MAX_STREAMS} senders`;
    }
    this.#streams.set(stream, time);
    this.#time = Math.max(this.#time, time);
    return undefined;
  }

  #now(): number {
    return Math.max(this.#time, (Date.now() - EPOCH_MS) * TICKS_PER_MS);
  }

  #digest(bytes: Uint8Array): Buffer {
    return createHash("sha256").update(this.#key).update(bytes).digest().subarray(0, 6);
  }
}
