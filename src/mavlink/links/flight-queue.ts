/** A frame of another component's, on its way through. */
export interface Passing {
  bytes: Uint8Array;
  /** A command, or the like. A full queue loses telemetry first, since newer telemetry follows. */
  vital: boolean;
  /** It leaves even for a peer that is to hear nothing of the vehicle. */
  despiteSilence?: boolean;
  /** Called if it is given up. */
  onDropped?(): void;
}

/** Forwarded frames that wait for one peer. They keep their order, without which signed ones count as replays. */
export class FlightQueue {
  readonly #waiting: Passing[] = [];
  #bytes = 0;

  constructor(private readonly maxBytes: number, private readonly onDropped: () => void) {}

  get isEmpty(): boolean {
    return this.#waiting.length === 0;
  }

  add(frame: Passing): void {
    this.#waiting.push(frame);
    this.#bytes += frame.bytes.length;
    while (this.#bytes > this.maxBytes) {
      this.#drop(Math.max(0, this.#waiting.findIndex(({ vital }) => !vital)));
    }
  }

  take(): Passing | undefined {
    return this.#remove(0);
  }

  clear(): void {
    while (!this.isEmpty) this.#drop(0);
  }

  #drop(index: number): void {
    this.#remove(index)?.onDropped?.();
    this.onDropped();
  }

  #remove(index: number): Passing | undefined {
    const [frame] = this.#waiting.splice(index, 1);
    this.#bytes -= frame?.bytes.length ?? 0;
    return frame;
  }
}
