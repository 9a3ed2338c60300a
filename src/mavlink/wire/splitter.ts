import { type Frame, readFrame, SIGNATURE_BYTES } from "./frame.ts";

/** Finds the frames in a stream of bytes. It holds back less than one frame's length. */
export class Splitter {
  #held: Uint8Array = new Uint8Array();
  /** How many of the held bytes were delivered as a signature. */
  #signatureBytes = 0;

  constructor(private readonly onSkip: (bytes: number) => void) {}

  /** The length of the beginning that waits for its end. */
  get waitingBytes(): number {
    return this.#held.length - this.#signatureBytes;
  }

  push(chunk: Uint8Array): Frame[] {
    const bytes = new Uint8Array(this.#held.length + chunk.length);
    bytes.set(this.#held);
    bytes.set(chunk, this.#held.length);
    return this.#scan(bytes, false);
  }

  /** Gives the whole frames that lie behind a beginning whose end has not come. If there are none, it waits on. */
  flush(): Frame[] {
    return this.#scan(this.#held, true);
  }

  #scan(bytes: Uint8Array, pastShort: boolean): Frame[] {
    const frames: Frame[] = [];
    let used = this.#signatureBytes;
    let shortAt: number | undefined;
    for (let index = 0; index < bytes.length; index++) {
      const found = readFrame(bytes, index);
      if (found === "short") {
        shortAt ??= index;
        // One signature in ten has a start byte by chance, which must not hold up the next frame.
        if (!pastShort && index >= used) break;
      } else if (found) {
        frames.push(found.frame);
        this.onSkip(Math.max(0, index - used));
        used = found.end;
        shortAt = undefined;
        // No checksum covers a signature. If it was cut, the next frame begins inside it.
        index = found.end - 1 - (found.frame.signed ? SIGNATURE_BYTES : 0);
      }
    }
    const keptFrom = shortAt ?? bytes.length;
    this.onSkip(Math.max(0, keptFrom - used));
    this.#signatureBytes = Math.max(0, used - keptFrom);
    this.#held = bytes.slice(keptFrom);
    return frames;
  }
}

/** No frame goes on in the next datagram. */
export function splitDatagram(datagram: Uint8Array, onSkip: (bytes: number) => void): Frame[] {
  const splitter = new Splitter(onSkip);
  const frames = [...splitter.push(datagram), ...splitter.flush()];
  onSkip(splitter.waitingBytes);
  return frames;
}
