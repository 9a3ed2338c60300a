import { type Frame, readFrame, SIGNATURE_BYTES } from "./frame.ts";

/** Finds the frames in a stream of bytes. It holds back less than one frame's length. */
export class Splitter {
  #held: Uint8Array = new Uint8Array();
  /** How many of the held bytes were delivered already, as the end of a frame. */
  #deliveredBytes = 0;
  /** Whether the bytes that were not delivered follow a frame directly. */
  #inStep = true;

  /** @param takesUnknown Messages that have no definition here are frames too, rather than noise. */
  constructor(private readonly onSkip: (bytes: number) => void, private readonly takesUnknown = false) {}

  /** The length of the beginning that waits for its end. */
  get waitingBytes(): number {
    return this.#held.length - this.#deliveredBytes;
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
    let used = this.#deliveredBytes;
    let shortAt: number | undefined;
    for (let index = 0; index < bytes.length; index++) {
      // Bytes that were delivered are searched again only for a frame that is beyond doubt.
      const found = readFrame(bytes, index, this.takesUnknown && index >= used);
      if (!found) continue;
      // An unknown message amid noise may be noise too, so it neither hides nor holds up the frames behind it.
      const isTrusted = !found.unknown || this.#inStep && index === used;
      if (!("bytes" in found)) {
        shortAt ??= index;
        // One signature in ten has a start byte by chance, which must not hold up the next frame.
        if (!pastShort && index >= used && isTrusted) break;
        continue;
      }
      frames.push(found);
      this.onSkip(Math.max(0, index - used));
      used = index + found.bytes.length;
      shortAt = undefined;
      this.#inStep = true;
      // No checksum covers a signature. If it was cut, the next frame begins inside it.
      if (isTrusted) index = used - 1 - (found.signed ? SIGNATURE_BYTES : 0);
    }
    const keptFrom = shortAt ?? bytes.length;
    if (keptFrom > used) this.#inStep = false;
    this.onSkip(Math.max(0, keptFrom - used));
    this.#deliveredBytes = Math.max(0, used - keptFrom);
    this.#held = bytes.slice(keptFrom);
    return frames;
  }
}

/** Finds the frames in one datagram. A frame never continues in the next. */
export function splitDatagram(datagram: Uint8Array, onSkip: (bytes: number) => void, takesUnknown = false): Frame[] {
  const splitter = new Splitter(onSkip, takesUnknown);
  const frames = [...splitter.push(datagram), ...splitter.flush()];
  onSkip(splitter.waitingBytes);
  return frames;
}
