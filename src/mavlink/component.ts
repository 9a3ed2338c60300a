import type { Log } from "../base/log.ts";
import { Commands, type Origin, type Targeted } from "./commands.ts";
import type { Peer } from "./links/peer.ts";
import type { MessageType } from "./wire/dialect.ts";
import type { Frame, Identity } from "./wire/frame.ts";
import { decode, type Message } from "./wire/message.ts";

const EXPLAIN_EVERY_MS = 1000;

/** What a component needs of the service. */
export interface Network {
  systemId(): number;
  /** Whether a message from that sender to that system is for this vehicle. */
  isAddressed(system: number, sender: Identity): boolean;
  /** Sending to each of these reaches everyone once. */
  audience(): Peer[];
}

/** One MAVLink component: it takes what is addressed to it, and sends under its own id. */
export class Component implements Disposable {
  readonly commands: Commands = new Commands(this);
  readonly #listeners = new Map<number, (frame: Frame, peer: Peer) => void>();
  #explainedAtMs = -Infinity;

  constructor(readonly id: number, readonly network: Network, readonly log: Log) {}

  isTarget({ targetSystem, targetComponent }: Targeted, sender: Identity): boolean {
    return this.network.isAddressed(targetSystem, sender) && (targetComponent === 0 || targetComponent === this.id);
  }

  /** Takes the messages of one type that are addressed to this component. */
  on<T extends Targeted>(type: MessageType<T>, listener: (message: T, origin: Origin, frame: Frame) => void): void {
    this.#listeners.set(type.MSG_ID, (frame, peer) => {
      const message = decode(type, frame);
      if (!this.isTarget(message, frame.sender)) return;
      listener(message, { sender: frame.sender, peer }, frame);
    });
  }

  receive(frame: Frame, peer: Peer): void {
    this.commands.receive(frame, peer);
    this.#listeners.get(frame.id)?.(frame, peer);
  }

  /** `system` is for an autopilot that knows the camera under another id than the vehicle's. */
  send(peer: Peer, message: Message, urgency?: "urgent", system?: number): void {
    peer.send(this.#identity(system), message, urgency);
  }

  /** Sends at a gentle pace, behind all else. A job replaces an unfinished one with its key. */
  sendBulk(peer: Peer, messages: Iterable<Message>, key?: string): void {
    peer.sendBulk(this.#identity(), messages, key);
  }

  broadcast(message: Message, urgency?: "urgent"): void {
    for (const peer of this.network.audience()) this.send(peer, message, urgency);
  }

  /** MAVLink has no room for the reason of a refusal, so it goes to the log, which clients must not flood. */
  explain(problem: string): void {
    const recent = performance.now() - this.#explainedAtMs < EXPLAIN_EVERY_MS;
    if (!recent) this.#explainedAtMs = performance.now();
    this.log[recent ? "debug" : "warn"](problem);
  }

  [Symbol.dispose](): void {
    this.commands[Symbol.dispose]();
  }

  #identity(system = this.network.systemId()): Identity {
    return { system, component: this.id };
  }
}
