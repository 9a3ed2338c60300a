// QGroundControl takes every link on which it hears the vehicle's system id for a way to the autopilot. When its radio
// drops out it moves to such a link, stays there, and sends Land and Return by it. So a pilot's station must hear
// nothing on a link that is no such way.
import type { Log } from "../../base/log.ts";
import type { MavlinkSilence } from "../../model/mavlink.ts";
import type { Peer } from "../links/peer.ts";
import { isScript, TYPE_GCS } from "../roles.ts";
import { Heartbeat } from "../wire/dialect.ts";
import type { Frame, Identity } from "../wire/frame.ts";
import { decode } from "../wire/message.ts";

/** A station that has not been heard for this long has left, or its link has dropped out. */
const QUIET_MS = 5000;
/** How long a dropout may last. It is longer than a silent UDP peer is kept. */
const DROPOUT_MS = 35_000;
/** A station sends a heartbeat each second, so a new connection has shown what it is by then. */
const INTRODUCTION_MS = 1500;

type Cause = MavlinkSilence["cause"];

const EXPLANATIONS: Record<Cause, string> = {
  no_route: "this link does not reach the autopilot, and flight commands on it would be lost; set forward = true in " +
    "[mavlink], or let the autopilot or a router carry the cameras' messages",
  no_autopilot: "the autopilot is not heard, and the station must not take the cameras for it; check the autopilot " +
    "and its cable, or on a bench set speak_without_autopilot = true in [mavlink]",
  signature: "its frames are refused for their signature, and its flight commands would be lost; give it the same " +
    "key as signing_key in [mavlink]",
};

/** What silence needs to know of the links. */
export interface SilenceSetup {
  /** The autopilot that was heard last, however long ago. */
  autopilot(): Identity | undefined;
  peers(): Peer[];
  forward: boolean;
  log: Log;
}

interface Station {
  identity: Identity;
  heardAtMs: number;
}

/** Decides which peers must hear nothing. */
export class Silence {
  readonly #stations = new WeakMap<Peer, Station>();
  /** Stations whose signatures are wrong. They cannot be answered, but hear what is sent unasked. */
  readonly #refused = new WeakMap<Peer, Station>();
  #reported = new Map<Peer, { cause: Cause; station: Identity; sinceMs: number }>();

  constructor(private readonly setup: SilenceSetup) {}

  /** Learns from a frame that was let in. */
  hear(frame: Frame, peer: Peer): void {
    noteStation(this.#stations, frame, peer);
  }

  /** Learns from a frame that was refused, whose sender hears what is sent to `peer`. */
  hearRefused(frame: Frame, peer: Peer): void {
    noteStation(this.#refused, frame, peer);
  }

  /** Whether nothing may be sent to this peer now. */
  covers(peer: Peer): boolean {
    return this.#judge(peer) !== undefined || this.#mayBeStation(peer);
  }

  /** Why a link is silent towards some of these peers, as of the last {@link review}. */
  status(peers: Peer[]): MavlinkSilence | null {
    const found = peers.map((peer) => this.#reported.get(peer)).find(Boolean);
    if (!found) return null;
    const for_s = Math.round((performance.now() - found.sinceMs) / 1000);
    return { cause: found.cause, reason: explain(found.station, found.cause), for_s };
  }

  /** Logs where silence has begun or ended. */
  review(): void {
    const before = this.#reported;
    this.#reported = new Map();
    for (const peer of this.setup.peers()) {
      const [verdict, earlier] = [this.#judge(peer), before.get(peer)];
      if (verdict) this.#reported.set(peer, { ...verdict, sinceMs: earlier?.sinceMs ?? performance.now() });
      if (verdict?.cause === earlier?.cause) continue;
      const log = this.setup.log.child(peer.owner.endpoint);
      if (verdict) log.warn(explain(verdict.station, verdict.cause));
      else log.info(`speaks to ${peer.wire.address} again`);
    }
  }

  #judge(peer: Peer): { cause: Cause; station: Identity } | undefined {
    const autopilot = this.setup.autopilot();
    if (!autopilot || peer.senders.isPresent(autopilot)) return undefined;
    // Whoever answers on a link that speaks first hears what is sent to its address, whichever port they answer from.
    const listeners = peer.wire.speaksFirst ? peer.owner.peers() : [peer];
    for (const listener of listeners) {
      if (listener.senders.isPresent(autopilot)) continue;
      const accepted = presentStation(this.#stations, listener, autopilot);
      const station = accepted ?? presentStation(this.#refused, listener, autopilot);
      if (!station) continue;
      if (!this.#hearsAutopilot(autopilot)) return { cause: "no_autopilot", station };
      if (!this.setup.forward) return { cause: "no_route", station };
      if (!accepted) return { cause: "signature", station };
    }
  }

  /** A new connection is given a moment to show whether a station is behind it. */
  #mayBeStation({ heardAtMs, joinedAtMs, wire }: Peer): boolean {
    if (heardAtMs !== undefined || wire.speaksFirst || performance.now() - joinedAtMs > INTRODUCTION_MS) return false;
    const autopilot = this.setup.autopilot();
    return autopilot !== undefined && !(this.setup.forward && this.#hearsAutopilot(autopilot));
  }

  #hearsAutopilot(autopilot: Identity): boolean {
    return this.setup.peers().some(({ senders }) => senders.isPresent(autopilot));
  }
}

function noteStation(stations: WeakMap<Peer, Station>, frame: Frame, peer: Peer): void {
  const { sender } = frame;
  const known = stations.get(peer)?.identity;
  const isKnown = known?.system === sender.system && known.component === sender.component;
  const introduces = frame.id === Heartbeat.MSG_ID && !isScript(sender) && decode(Heartbeat, frame).type === TYPE_GCS;
  if (isKnown || introduces) stations.set(peer, { identity: sender, heardAtMs: performance.now() });
}

/** A station that has gone quiet is forgotten in the end, or whoever takes its place would wait for us for ever. */
function presentStation(stations: WeakMap<Peer, Station>, peer: Peer, autopilot: Identity): Identity | undefined {
  const station = stations.get(peer);
  if (!station) return undefined;
  // A router or an autopilot that has restarted may not know our address until it hears from us.
  const isRelay = peer.senders.includes(autopilot);
  const othersGoOn = (peer.heardAtMs ?? 0) - station.heardAtMs > QUIET_MS;
  const keptMs = isRelay || othersGoOn ? QUIET_MS : DROPOUT_MS;
  return performance.now() - station.heardAtMs < keptMs ? station.identity : undefined;
}

function explain({ system, component }: Identity, cause: Cause): string {
  return `silent towards the ground station ${system}/${component}, because ${EXPLANATIONS[cause]}`;
}
