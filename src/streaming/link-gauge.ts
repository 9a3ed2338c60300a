import type { Bin, Element, Inlet } from "../native/mod.ts";
import { droppedUdpPackets, type SendQueue } from "../native/gstreamer/send-queue.ts";
import { ECHO_PERIOD_MS, LinkMeter, type LinkSample, type Verdict } from "./link-meter.ts";
import { readReception } from "./rtcp.ts";
import { TAKEN } from "./payload.ts";

/** What can be known of the way to a receiver. */
export interface LinkProbes {
  queue?: SendQueue;
  /** A quiet TCP connection that takes the same way. */
  control?: SendQueue;
  rtcp?: { onRtcp(listener: (packet: Uint8Array) => void): Disposable };
}

/** Reads the counters of one receiver's pipeline for its {@link LinkMeter}, from the first time that it is asked. */
export class LinkGauge implements Disposable {
  readonly #owned = new DisposableStack();
  readonly #taken: Element;
  readonly #payloader: Element;
  #probes: LinkProbes = {};
  #measuring: { meter: LinkMeter; listening?: Disposable } | undefined;
  #sequence: number | undefined;
  #packets = 0;

  /** The bin has an `identity` named `taken` before a payloader named `pay0`. It borrows the inlet. */
  constructor(bin: Bin, private readonly inlet: Inlet) {
    this.#taken = this.#owned.use(bin.element(TAKEN));
    this.#payloader = this.#owned.use(bin.element("pay0"));
    this.#owned.defer(() => this.rest());
  }

  /** Borrows the probes until it is disposed, or given others. */
  watch(probes: LinkProbes): void {
    this.rest();
    this.#probes = probes;
  }

  judge(fps: number): Verdict {
    if (!this.#measuring) this.#probes.control?.keepAsking(ECHO_PERIOD_MS / 1000);
    this.#measuring ??= {
      meter: new LinkMeter(),
      listening: this.#probes.rtcp?.onRtcp((packet) => this.#hear(packet)),
    };
    return this.#measuring.meter.judge(this.#sample(1000 * this.inlet.queuedFrames / fps));
  }

  /** Stops measuring, and forgets all. */
  rest(): void {
    this.#measuring?.listening?.[Symbol.dispose]();
    this.#measuring = undefined;
  }

  [Symbol.dispose](): void {
    this.#owned.dispose();
  }

  #hear(packet: Uint8Array): void {
    const reception = readReception(packet, Number(this.#payloader.getStructure("stats")!.fields.ssrc));
    if (reception) this.#measuring?.meter.hear(reception, this.#sample(0), this.#sequence!);
  }

  #sample(waitingMs: number): LinkSample {
    const sequence = Number(this.#payloader.get("seqnum"));
    // Sequence numbers have 16 bits, and wrap around.
    this.#packets += (sequence - (this.#sequence ?? sequence)) & 0xffff;
    this.#sequence = sequence;
    const socket = this.#probes.queue?.read();
    return {
      atMs: performance.now(),
      bytes: Number(this.#taken.getStructure("stats")!.fields["num-bytes"]),
      packets: this.#packets,
      waitingMs,
      socket,
      control: this.#probes.control?.read()?.tcp,
      droppedPackets: socket && !socket.tcp ? droppedUdpPackets() : 0,
    };
  }
}
