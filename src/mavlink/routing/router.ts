// Forwarding, by the rules of https://mavlink.io/en/guide/routing.html. It is loaded only if it is switched on.
import { Buffer } from "node:buffer";
import type { Peer } from "../links/peer.ts";
import { isSame } from "../roles.ts";
import { common, Heartbeat } from "../wire/dialect.ts";
import type { Frame, Identity } from "../wire/frame.ts";
import { FURTHER_MESSAGES } from "../wire/further-dialects.ts";
import { isSingleOrder } from "./orders.ts";
import { Pulse } from "./pulse.ts";
import { Targets } from "./targets.ts";

/** The same bytes from another peer within this time are the same frame. */
const COPY_MS = 2000;
/** A peer that has come this much later than a frame is no path of that frame, but a script with a new socket. */
const NEWCOMER_MS = 90;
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
  /** Of the autopilot's frames that were no copies. A peer that only echoes has none. */
  readonly #pulses = new WeakMap<Peer, Pulse>();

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
    const earlier = this.#recent.get(key);
    if (earlier && earlier.from !== from && from.joinedAtMs - earlier.atMs < NEWCOMER_MS) return true;
    this.#recent.delete(key);
    this.#recent.set(key, { from, atMs: nowMs });
    return false;
  }

  /** Whether the autopilot's own frames come from this peer now. */
  leadsToAutopilot(peer: Peer): boolean {
    return this.#pulses.get(peer)?.isPresent ?? false;
  }

  /** Sends a frame on. `onDropped` is called if it never leaves for the autopilot, although it was queued. */
  forward(frame: Frame, from: Peer, onDropped?: () => void): void {
    const { sender, bytes } = frame;
    const autopilot = this.setup.autopilot();
    if (isSame(sender, autopilot)) {
      this.#pulses.getOrInsertComputed(from, () => new Pulse()).beat();
    }
    const vital = isSingleOrder(frame) || frame.id === common.CommandAck.MSG_ID || frame.id === Heartbeat.MSG_ID;
    const addressees = this.#addressees(frame).filter((peer) => peer !== from);
    // The autopilot passes frames on between its own ports, so it gets each by one way only, and none if the frame came
    // by one. The sender may be heard on that way too, by the autopilot's radio, which must not keep its commands away.
    const ways = [from, ...addressees].filter((peer) => this.leadsToAutopilot(peer));
    const way = ways.find((peer) => this.#pulses.get(peer)!.isSteady) ?? ways.find((peer) => peer !== from);
    if (way !== from) way?.forward({ bytes, vital, onDropped });
    for (const peer of addressees) {
      if (ways.includes(peer) || peer.senders.isPresent(sender)) continue;
      // An autopilot that is no longer heard may still hear, and a station's frames cannot pass for the vehicle's.
      const despiteSilence = autopilot !== undefined && peer.senders.includes(autopilot) && !this.#isOurs(sender);
      peer.forward({ bytes, vital, despiteSilence });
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
