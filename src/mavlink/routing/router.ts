// Forwarding, by the rules of https://mavlink.io/en/guide/routing.html. It is loaded only if it is switched on.
import { Buffer } from "node:buffer";
import type { Peer } from "../links/peer.ts";
import { PRESENT_MS } from "../links/senders.ts";
import { common, Heartbeat } from "../wire/dialect.ts";
import type { Frame, Identity } from "../wire/frame.ts";
import { FURTHER_MESSAGES } from "../wire/further-dialects.ts";
import { isSingleOrder } from "./orders.ts";
import { Targets } from "./targets.ts";

/** The same bytes from another peer within this time are the same frame. */
const COPY_MS = 2000;
const MAX_REMEMBERED = 8192;
const EVERYONE: Identity = { system: 0, component: 0 };
const TARGETS = new Targets([...Object.values(common.REGISTRY), ...FURTHER_MESSAGES]);

/** What the router needs to know of the vehicle and the links. */
export interface RouterSetup {
  systemId(): number;
  /** The autopilot that was heard last, however long ago. */
  autopilot(): Identity | undefined;
  /** In the order of the endpoints. */
  peers(): Peer[];
}

/** Passes frames between peers as they are. */
export class Router {
  /** By their bytes, the oldest first. */
  readonly #recent = new Map<string, { from: Peer; atMs: number }>();
  /** When each peer last brought a frame of the autopilot's that was no copy. A peer that only echoes never does. */
  readonly #autopilotAtMs = new WeakMap<Peer, number>();

  constructor(private readonly setup: RouterSetup) {}

  /** Tells whether a frame has come by another path already, and remembers it if not. */
  isCopy({ bytes }: Frame, from: Peer): boolean {
    const nowMs = performance.now();
    for (const [key, { atMs }] of this.#recent) {
      if (nowMs - atMs < COPY_MS && this.#recent.size < MAX_REMEMBERED) break;
      this.#recent.delete(key);
    }
    const key = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("latin1");
    // One peer may well repeat itself, since a frame's number has only 8 bits.
    if ((this.#recent.get(key)?.from ?? from) !== from) return true;
    this.#recent.delete(key);
    this.#recent.set(key, { from, atMs: nowMs });
    return false;
  }

  /** Whether the autopilot's own frames come from this peer now. */
  leadsToAutopilot(peer: Peer): boolean {
    return performance.now() - (this.#autopilotAtMs.get(peer) ?? -Infinity) < PRESENT_MS;
  }

  /** Sends a frame on. `onDropped` is called if it never leaves for the autopilot, although it was queued. */
  forward(frame: Frame, from: Peer, onDropped?: () => void): void {
    const { sender, bytes } = frame;
    const autopilot = this.setup.autopilot();
    if (sender.system === autopilot?.system && sender.component === autopilot.component) {
      this.#autopilotAtMs.set(from, performance.now());
    }
    const vital = isSingleOrder(frame) || frame.id === common.CommandAck.MSG_ID || frame.id === Heartbeat.MSG_ID;
    // The autopilot passes frames on between its own ports, so all the peers that lead to it count as one.
    let autopilotHasIt = this.leadsToAutopilot(from);
    for (const peer of this.#addressees(frame)) {
      if (peer === from) continue;
      if (this.leadsToAutopilot(peer)) {
        // The sender may be heard there too, by the autopilot's radio. That must not keep its commands away.
        if (!autopilotHasIt) peer.forward({ bytes, vital, onDropped });
        autopilotHasIt = true;
      } else if (!peer.senders.isPresent(sender)) {
        // An autopilot that is no longer heard may still hear, and a station's frames cannot pass for the vehicle's.
        const despiteSilence = autopilot !== undefined && peer.senders.includes(autopilot) && !this.#isOurs(sender);
        peer.forward({ bytes, vital, despiteSilence });
      }
    }
  }

  #addressees(frame: Frame): Peer[] {
    const target = frame.unknown ? EVERYONE : TARGETS.of(frame);
    const peers = this.setup.peers();
    // Wi-Fi sends broadcasts slowly and only once, so they serve only until someone has answered.
    if (target.system === 0) return peers.filter(({ wire, owner }) => !wire.broadcasts || owner.peers().length === 1);
    // Another system finds its components by itself.
    const wanted = target.system === this.setup.systemId() ? target : { system: target.system, component: 0 };
    return peers.filter(({ senders }) => senders.includes(wanted));
  }

  /** QGroundControl takes system 0 for every vehicle. */
  #isOurs({ system }: Identity): boolean {
    return system === 0 || system === this.setup.systemId();
  }
}
