// QGroundControl takes every link on which it hears the vehicle's system id for a way to the autopilot. When its radio
// drops out it moves to such a link, stays there, and sends Land and Return by it. So a pilot's station must hear
// nothing on a link that is no such way.
import type { Log } from "../../base/log.ts";
import type { MavlinkSilence } from "../../model/mavlink.ts";
import type { Peer } from "../links/peer.ts";
import { PRESENT_MS } from "../links/senders.ts";
import { isAutopilotHeartbeat, isSame, isScript, TYPE_GCS } from "../roles.ts";
import { Heartbeat } from "../wire/dialect.ts";
import type { Frame, Identity } from "../wire/frame.ts";
import { decode } from "../wire/message.ts";

/** A station that is there has sent a heartbeat within this time. */
const FRESH_MS = 1400;
/** A station that has not been heard for this long has left, or its link has dropped out. */
const QUIET_MS = 5000;
/** How long a dropout may last. It is longer than a silent UDP peer is kept. */
const DROPOUT_MS = 35_000;
/** A station sends a heartbeat each second, so a new connection has shown what it is by then. */
const INTRODUCTION_MS = 1500;

type Cause = Exclude<MavlinkSilence["cause"], "signature"> | "station_signature" | "autopilot_signature";

const EXPLANATIONS: Record<Cause, string> = {
  no_route: "this link does not reach the autopilot, and flight commands on it would be lost; set forward = true in " +
    "[mavlink], or let the autopilot or a router carry the cameras' messages",
  no_autopilot: "the autopilot is not heard, and the station must not take the cameras for it; check the autopilot " +
    "and its cable, or on a bench set speak_without_autopilot = true in [mavlink]",
  station_signature:
    "its frames are refused for their signature, and its flight commands would be lost; give it the same " +
    "key as signing_key in [mavlink]",
  autopilot_signature: "the autopilot's frames are refused for their signature, so this link does not reach it; " +
    "give the autopilot the same key as signing_key in [mavlink]",
};

/** What silence needs to know of the links. */
export interface SilenceSetup {
  systemId(): number;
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
  /** An autopilot whose signature is wrong flies all the same. It counts while no other has been heard. */
  #refusedAutopilot: Identity | undefined;
  readonly #refusedAutopilotAtMs = new WeakMap<Peer, number>();
  #reported = new Map<Peer, { cause: Cause; station: Station; sinceMs: number }>();

  constructor(private readonly setup: SilenceSetup) {}

  /** Learns from a frame that was let in. */
  hear(frame: Frame, peer: Peer): void {
    this.#noteStation(this.#stations, frame, peer);
  }

  /** Learns from a frame that was refused, whose sender hears what is sent to `peer`, if there is one. */
  hearRefused(frame: Frame, peer: Peer | undefined): void {
    if (isAutopilotHeartbeat(frame)) this.#refusedAutopilot ??= frame.sender;
    if (!peer) return;
    if (isSame(frame.sender, this.#refusedAutopilot)) this.#refusedAutopilotAtMs.set(peer, performance.now());
    this.#noteStation(this.#refused, frame, peer);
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
    const cause = found.cause === "no_route" || found.cause === "no_autopilot" ? found.cause : "signature";
    return { cause, reason: explain(found.station.identity, found.cause), for_s };
  }

  /** Logs where silence has begun or ended. */
  review(): void {
    const before = this.#reported;
    this.#reported = new Map();
    for (const peer of this.setup.peers()) {
      const verdict = this.#judge(peer);
      const earlier = before.get(peer);
      // A router that has restarted leaves its old address behind, of which there is nothing to tell.
      if (verdict && !earlier && !isFresh(verdict.station)) continue;
      if (verdict) this.#reported.set(peer, { ...verdict, sinceMs: earlier?.sinceMs ?? performance.now() });
      if (verdict?.cause === earlier?.cause) continue;
      const log = this.setup.log.child(peer.owner.endpoint);
      if (verdict) log.warn(explain(verdict.station.identity, verdict.cause));
      else log.info(`speaks to ${peer.wire.address} again`);
    }
  }

  #judge(peer: Peer): { cause: Cause; station: Station } | undefined {
    const accepted = this.setup.autopilot();
    const autopilot = accepted ?? this.#refusedAutopilot;
    if (!autopilot) return undefined;
    const carriesAutopilot = (peer: Peer) =>
      accepted
        ? peer.senders.isPresent(accepted)
        : performance.now() - (this.#refusedAutopilotAtMs.get(peer) ?? -Infinity) < PRESENT_MS;
    if (carriesAutopilot(peer)) return undefined;
    // Whoever answers on a link that speaks first hears what is sent to its address, whichever port they answer from.
    const listeners = peer.wire.speaksFirst ? peer.owner.peers() : [peer];
    for (const listener of listeners) {
      const found = carriesAutopilot(listener) ? undefined : this.#stationBehind(listener, autopilot);
      if (!found) continue;
      const { station, isRefused } = found;
      if (!accepted) return { cause: "autopilot_signature", station };
      if (!this.#hearsAutopilot(accepted)) return { cause: "no_autopilot", station };
      if (!this.setup.forward) return { cause: "no_route", station };
      if (isRefused) return { cause: "station_signature", station };
    }
  }

  /** A station that is let in now counts before one that is refused, so that a stranger cannot silence it. */
  #stationBehind(peer: Peer, autopilot: Identity): { station: Station; isRefused: boolean } | undefined {
    const wasRelay = peer.senders.includes(autopilot) || this.#refusedAutopilotAtMs.has(peer);
    const accepted = presentStation(this.#stations.get(peer), peer, wasRelay);
    const refused = presentStation(this.#refused.get(peer), peer, wasRelay);
    const isRefused = refused !== undefined &&
      !(accepted && (isFresh(accepted) || accepted.heardAtMs > refused.heardAtMs));
    const station = isRefused ? refused : accepted;
    return station && { station, isRefused };
  }

  #noteStation(stations: WeakMap<Peer, Station>, frame: Frame, peer: Peer): void {
    const { sender } = frame;
    // A program on board is no pilot's, whatever it calls itself.
    const mayBePilot = !isScript(sender) && sender.system !== this.setup.systemId();
    const introduces = mayBePilot && frame.id === Heartbeat.MSG_ID && decode(Heartbeat, frame).type === TYPE_GCS;
    if (introduces || isSame(sender, stations.get(peer)?.identity)) {
      stations.set(peer, { identity: sender, heardAtMs: performance.now() });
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

function isFresh({ heardAtMs }: Station): boolean {
  return performance.now() - heardAtMs < FRESH_MS;
}

/**
 * A station that has gone quiet is forgotten in the end, or whoever takes its place would wait for us for ever. That is
 * soon where the autopilot was heard too: a router or an autopilot that restarts must hear from us to find us.
 */
function presentStation(station: Station | undefined, peer: Peer, wasRelay: boolean): Station | undefined {
  if (!station) return undefined;
  const othersGoOn = (peer.heardAtMs ?? 0) - station.heardAtMs > QUIET_MS;
  const keptMs = wasRelay || othersGoOn ? QUIET_MS : DROPOUT_MS;
  return performance.now() - station.heardAtMs < keptMs ? station : undefined;
}

function explain({ system, component }: Identity, cause: Cause): string {
  return `silent towards the ground station ${system}/${component}, because ${EXPLANATIONS[cause]}`;
}
