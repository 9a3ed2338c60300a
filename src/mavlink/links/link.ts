import { messageOf } from "../../base/errors.ts";
import type { Log } from "../../base/log.ts";
import { pause } from "../../base/time.ts";
import type { MavlinkLink } from "../../model/mavlink.ts";
import type { Frame } from "../wire/frame.ts";
import type { Signing } from "../wire/signing.ts";
import { Peer, type PeerOwner, type Wire } from "./peer.ts";

const MAX_PEERS = 16;
const RETRY_MS = 1000;
const REPEAT_LOG_MS = 10_000;

/** Opens an endpoint and serves it until `signal` aborts. It throws when that fails, and is then run again. */
export type Transport = (link: Link, signal: AbortSignal) => Promise<void>;

/** What a link needs to serve one endpoint. */
export interface LinkOptions {
  endpoint: string;
  /** Goes into signatures. */
  id: number;
  transport: Transport;
  signing: Signing | undefined;
  /** Messages that cannot be read are received too. */
  takesUnknown: boolean;
  isSilenced(peer: Peer): boolean;
  /** Whether the autopilot has ever been heard behind that peer. */
  leadsToAutopilot(peer: Peer): boolean;
  onFrame(frame: Frame, peer: Peer): void;
  /** For a frame whose signature is wrong. Its sender hears what is sent to `listener`, if there is one. */
  onRefused(frame: Frame, listener: Peer | undefined, problem: string): void;
  log: Log;
}

/** One endpoint with its peers. It is opened again, without end, whenever it fails. */
export class Link implements AsyncDisposable {
  readonly #options: LinkOptions;
  readonly #owner: PeerOwner;
  readonly #peers = new Set<Peer>();
  readonly #stop = new AbortController();
  readonly #finished: Promise<void>;
  readonly #counts = {
    frames_received: 0,
    frames_sent: 0,
    frames_forwarded: 0,
    frames_dropped: 0,
    frames_rejected: 0,
    bytes_skipped: 0,
  };
  #state: Pick<MavlinkLink, "state" | "reason" | "local_port"> = { state: "opening", reason: null, local_port: null };
  readonly #saidAtMs = new Map<string, number>();
  #rejectionLoggedAtMs = -Infinity;

  constructor(options: LinkOptions) {
    const { endpoint, id, signing, isSilenced, log } = options;
    this.#options = options;
    this.#owner = {
      endpoint,
      peers: () => this.peers,
      isSilenced,
      sign: signing && ((frame) => signing.sign(frame, id)),
      sent: (kind) => {
        this.#counts.frames_sent++;
        if (kind === "forwarded") this.#counts.frames_forwarded++;
      },
      dropped: () => {
        this.#counts.frames_dropped++;
      },
      failed: (error) => log.debug(`a frame was not sent: ${messageOf(error)}`),
    };
    this.#finished = this.#supervise();
  }

  get peers(): Peer[] {
    return [...this.#peers];
  }

  /** Sending to each of these reaches once everyone who may be spoken to. */
  get audience(): Peer[] {
    return this.peers.filter((peer) => !peer.isSilenced && (peer.wire.overhears?.isSilenced ?? true));
  }

  status(): Omit<MavlinkLink, "silence"> {
    const peers = this.peers.map(({ wire, heardAtMs }) => ({
      address: wire.address,
      silent_s: heardAtMs === undefined ? null : Math.round((performance.now() - heardAtMs) / 100) / 10,
    }));
    return { endpoint: this.#options.endpoint, ...this.#state, peers, ...this.#counts };
  }

  /** The transport is ready. */
  opened(localPort: number | null = null): void {
    this.#say("info", "open");
    this.#state = { state: "open", reason: null, local_port: localPort };
  }

  /** A full table loses the peer that has been silent longest. */
  join(wire: Wire): Peer {
    if (this.#peers.size >= MAX_PEERS) {
      const others = this.peers.filter(({ wire }) => !wire.fixed);
      this.leave(others.reduce((a, b) => (b.heardAtMs ?? 0) < (a.heardAtMs ?? 0) ? b : a));
    }
    const peer = new Peer(wire, this.#owner);
    this.#peers.add(peer);
    return peer;
  }

  leave(peer: Peer): void {
    this.#peers.delete(peer);
    peer.close();
  }

  /** Forgets the peers that have been silent for that long, but not those of the configuration. */
  sweep(lifetimeMs: number): void {
    // While the link's own address is silenced, a router that restarts finds us only by what is sent to the router's.
    const isSilenced = this.peers.some((peer) => peer.wire.speaksFirst && peer.isSilenced);
    for (const peer of this.peers) {
      const isKept = peer.wire.fixed || isSilenced && this.#options.leadsToAutopilot(peer);
      if (!isKept && performance.now() - peer.heardAtMs! > lifetimeMs) this.leave(peer);
    }
  }

  get takesUnknown(): boolean {
    return this.#options.takesUnknown;
  }

  skipped(bytes: number): void {
    this.#counts.bytes_skipped += bytes;
  }

  /**
   * `peerOf` is asked only for a frame that is let in, so that strangers take no room. `listener` is the peer whose
   * frames the sender hears even so.
   */
  receive(frames: Frame[], peerOf: () => Peer, listener: Peer | undefined): void {
    const { signing, onFrame, onRefused, log } = this.#options;
    for (const frame of frames) {
      const problem = signing?.check(frame);
      if (problem) {
        this.#reject(frame, problem);
        onRefused(frame, listener, problem);
        continue;
      }
      this.#counts.frames_received++;
      const peer = peerOf();
      peer.heardAtMs = performance.now();
      try {
        onFrame(frame, peer);
      } catch (error) {
        log.error(`message ${frame.id} was not handled: ${(error as Error)?.stack ?? messageOf(error)}`);
      }
    }
  }

  [Symbol.asyncDispose](): Promise<void> {
    this.#stop.abort();
    return this.#finished;
  }

  /** A link that opens only to fail again would otherwise fill the log. */
  #say(level: "info" | "warn", message: string): void {
    for (const [said, atMs] of this.#saidAtMs) {
      if (performance.now() - atMs > REPEAT_LOG_MS) this.#saidAtMs.delete(said);
    }
    this.#options.log[this.#saidAtMs.has(message) ? "debug" : level](message);
    this.#saidAtMs.set(message, performance.now());
  }

  #reject({ sender }: Frame, problem: string): void {
    this.#counts.frames_rejected++;
    if (performance.now() - this.#rejectionLoggedAtMs < REPEAT_LOG_MS) return;
    this.#rejectionLoggedAtMs = performance.now();
    this.#options.log.warn(`ignored a frame from system ${sender.system}, component ${sender.component}: ${problem}`);
  }

  async #supervise(): Promise<void> {
    const { signal } = this.#stop;
    const { transport } = this.#options;
    while (!signal.aborted) {
      try {
        await transport(this, signal);
      } catch (error) {
        const reason = messageOf(error).replace(/ \(os error \d+\)/, "");
        if (!signal.aborted && reason !== this.#state.reason) {
          this.#say("warn", `${reason}; retrying every ${RETRY_MS / 1000} s`);
        }
        this.#state = { state: "down", reason, local_port: null };
      }
      for (const peer of this.peers) this.leave(peer);
      await pause(RETRY_MS, signal);
    }
  }
}
