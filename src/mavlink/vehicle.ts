import { Refusal } from "../base/errors.ts";
import type { Log } from "../base/log.ts";
import { pause } from "../base/time.ts";
import type { CameraSettings } from "../store/settings.ts";
import type { Peer } from "./links/peer.ts";
import { AUTOPILOT_COMPONENT, isAutopilotHeartbeat, isSame } from "./roles.ts";
import { common, Heartbeat, type MessageType } from "./wire/dialect.ts";
import type { Frame, Identity } from "./wire/frame.ts";
import { decode, encode } from "./wire/message.ts";

const SECTION = "mavlink_system_id";
const FORMER_SECTION = "mavlink_former_system_id";
const DEFAULT_SYSTEM_ID = 1;
/** In a heartbeat's `base_mode`. */
const ARMED = 128;
const AUTOPILOT_TIMEOUT_MS = 5000;
const COMMAND = { tries: 4, waitMs: 500, progressWaitMs: 3000 };

interface Autopilot extends Identity {
  /** Its MAV_AUTOPILOT. */
  kind: number;
  peer: Peer;
  heardAtMs: number;
}

/** The system that the cameras belong to: its id, its messages, and commands to its autopilot. */
export class Vehicle implements Disposable {
  /** Until an autopilot is heard, it is the last one's. Staying silent instead would keep routers from finding us. */
  systemId: number;
  /** The id under which the cameras spoke before they learnt this one. ArduPilot keeps the first that it hears. */
  #formerId: number | undefined;
  #autopilotMayKnowFormerId = false;
  #autopilot: Autopilot | undefined;
  readonly #listeners = new Map<number, Set<(frame: Frame) => void>>();
  readonly #onFound = new Set<() => void>();
  readonly #commands = new Map<number, Promise<unknown>>();
  readonly #stop = new AbortController();

  constructor(
    private readonly configuredId: number | undefined,
    private readonly store: Pick<CameraSettings, "read" | "write">,
    private readonly log: Log,
  ) {
    const stored = (section: string) => {
      const id = Number(store.read(section));
      return id >= 1 && id <= 255 ? id : undefined;
    };
    this.systemId = configuredId ?? stored(SECTION) ?? DEFAULT_SYSTEM_ID;
    this.#formerId = stored(FORMER_SECTION);
  }

  /** While its heartbeats arrive. */
  get autopilot(): Readonly<Autopilot> | undefined {
    const known = this.#autopilot;
    return known && performance.now() - known.heardAtMs < AUTOPILOT_TIMEOUT_MS ? known : undefined;
  }

  /** The one that was heard last, however long ago. */
  get lastAutopilot(): Readonly<Autopilot> | undefined {
    return this.#autopilot;
  }

  /** The system ids under which the autopilot may know the cameras. */
  get idsKnownToAutopilot(): number[] {
    return this.#autopilotMayKnowFormerId ? [this.systemId, this.#formerId!] : [this.systemId];
  }

  /** Whether a message from that sender to that system is for this vehicle. */
  isAddressed(system: number, sender: Identity): boolean {
    if (system === 0 || system === this.systemId) return true;
    return system === this.#formerId && sender.system === this.systemId && sender.component === AUTOPILOT_COMPONENT;
  }

  /** Calls back whenever the vehicle is armed or disarmed, and with the autopilot's first heartbeat. */
  onArming(listener: (armed: boolean) => void): Disposable {
    let before: boolean | undefined;
    return this.subscribe(Heartbeat, ({ baseMode }) => {
      const armed = (baseMode & ARMED) !== 0;
      if (armed !== before) listener(armed);
      before = armed;
    });
  }

  /** Reports one type of message from the autopilot, or from any component of the vehicle, such as a gimbal. */
  subscribe<T extends object>(
    type: MessageType<T>,
    listener: (message: T, sender: Identity) => void,
    from: "autopilot" | "any" = "autopilot",
  ): Disposable {
    const take = (frame: Frame) => {
      if (from === "any" || frame.sender.component === this.#autopilot?.component) {
        listener(decode(type, frame), frame.sender);
      }
    };
    const listeners = this.#listeners.get(type.MSG_ID) ?? new Set();
    this.#listeners.set(type.MSG_ID, listeners.add(take));
    return {
      [Symbol.dispose]: () => {
        listeners.delete(take);
      },
    };
  }

  /** Calls back whenever an autopilot appears or returns from silence, and at once if one is there. */
  onAutopilot(listener: () => void): Disposable {
    this.#onFound.add(listener);
    if (this.autopilot) listener();
    return {
      [Symbol.dispose]: () => {
        this.#onFound.delete(listener);
      },
    };
  }

  /**
   * Sends the autopilot a command from one of our components, again until it is acknowledged, and gives the MAV_RESULT.
   * It refuses if nobody answers. Commands with one id take turns, since an acknowledgement names nothing else.
   */
  command(fromComponent: number, command: number, params: number[] = []): Promise<number> {
    const result = Promise.resolve(this.#commands.get(command)).then(() => this.#send(fromComponent, command, params));
    this.#commands.set(command, result.catch(() => {}));
    return result;
  }

  receive(frame: Frame, peer: Peer): void {
    if (isAutopilotHeartbeat(frame)) this.#onHeartbeat(frame, peer);
    if (frame.sender.system !== this.systemId) return;
    for (const listener of this.#listeners.get(frame.id) ?? []) listener(frame);
  }

  [Symbol.dispose](): void {
    this.#stop.abort();
  }

  #onHeartbeat(frame: Frame, peer: Peer): void {
    const { system, component } = frame.sender;
    if (this.configuredId && system !== this.configuredId) return;
    const present = this.autopilot;
    const isKnown = isSame(frame.sender, present);
    // Some gimbals and scripts call themselves autopilots, and may have been heard first.
    const outranks = component === AUTOPILOT_COMPONENT && present?.component !== AUTOPILOT_COMPONENT;
    // Another vehicle on the same network must not take the cameras away.
    if (present && !isKnown && !outranks) return;
    this.#autopilot = {
      system,
      component,
      kind: decode(Heartbeat, frame).autopilot,
      peer,
      heardAtMs: performance.now(),
    };
    if (isKnown) return;
    this.log.info(`found the autopilot of system ${system} on ${peer.owner.endpoint}`);
    if (system !== this.systemId) this.#adopt(system);
    for (const listener of this.#onFound) listener();
  }

  #adopt(systemId: number): void {
    this.#formerId = this.systemId;
    this.#autopilotMayKnowFormerId = true;
    this.systemId = systemId;
    // The server may restart while the autopilot runs on.
    this.store.write(FORMER_SECTION, this.#formerId);
    this.store.write(SECTION, systemId);
  }

  async #send(component: number, command: number, params: number[]): Promise<number> {
    let result: number | undefined;
    let answered = new AbortController();
    using _acks = this.subscribe(common.CommandAck, (ack) => {
      const ours = [0, this.systemId].includes(ack.targetSystem) && [0, component].includes(ack.targetComponent);
      if (ack.command !== command || !ours) return;
      result = ack.result;
      if (result !== common.MavResult.IN_PROGRESS) answered.abort();
    });
    const wait = (durationMs: number) => pause(durationMs, AbortSignal.any([answered.signal, this.#stop.signal]));
    for (let confirmation = 0; confirmation < COMMAND.tries && !this.#stop.signal.aborted; confirmation++) {
      const { autopilot } = this;
      if (!autopilot) throw new Refusal("unavailable", "no autopilot is heard");
      answered = new AbortController();
      const message = encode(common.CommandLong, {
        ...Object.fromEntries(params.map((value, index) => [`_param${index + 1}`, value])),
        command,
        confirmation,
        targetSystem: autopilot.system,
        targetComponent: autopilot.component,
      });
      autopilot.peer.send({ system: this.systemId, component }, message);
      await wait(COMMAND.waitMs);
      if (result === common.MavResult.IN_PROGRESS) await wait(COMMAND.progressWaitMs);
      if (result !== undefined) return result;
    }
    throw new Refusal("unavailable", `the autopilot did not answer command ${command}`);
  }
}
