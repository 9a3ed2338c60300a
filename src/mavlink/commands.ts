import { messageOf, Refusal, type RefusalKind } from "../base/errors.ts";
import type { Peer } from "./links/peer.ts";
import { common } from "./wire/dialect.ts";
import type { Frame, Identity } from "./wire/frame.ts";
import { decode, encode, type Message } from "./wire/message.ts";

const { MavResult } = common;

/** A slow request is reported as in progress after this long, since clients ask again after 500 ms. */
export const PROGRESS_AFTER_MS = 250;
const PROGRESS_EVERY_MS = 1000;
const MEMORY_MS = 4000;
const MAX_REMEMBERED = 256;
const MAX_RUNNING = 64;
/** Camera ids below this mean cameras that are wired to the autopilot. */
const FIRST_COMPONENT_CAMERA_ID = 7;

const RESULTS: Record<RefusalKind, number> = {
  invalid: MavResult.DENIED,
  not_found: MavResult.DENIED,
  conflict: MavResult.TEMPORARILY_REJECTED,
  limit: MavResult.TEMPORARILY_REJECTED,
  unavailable: MavResult.TEMPORARILY_REJECTED,
  unsupported: MavResult.UNSUPPORTED,
  storage: MavResult.FAILED,
};

/** Where a message came from, which is where its answer goes. */
export interface Origin {
  sender: Identity;
  peer: Peer;
}

/** A message that names whom it is for. */
export interface Targeted {
  targetSystem: number;
  targetComponent: number;
}

/** A COMMAND_LONG or COMMAND_INT. */
export interface Command extends Origin {
  id: number;
  /** Parameter 1 is at index 0. Unused ones are 0 or NaN. */
  params: number[];
  /** Always 0 in a COMMAND_INT. */
  confirmation: number;
  /** It names no one component. */
  broadcast: boolean;
  /** The system that it names, if any, under whose id it is answered. */
  system: number | undefined;
}

/** A handler's answer to a command. Returning nothing accepts it. */
export type Reply = void | {
  /** A MAV_RESULT. @default accepted */
  result?: number;
  /** Runs after the acknowledgement has been queued, to send what was asked for. */
  after?(): void;
  /** It asks for something that another component may have, so a broadcast gets no answer. */
  foreign?: boolean;
};

/** How a component carries out one MAV_CMD. */
export interface CommandHandler {
  /** A `Refusal` that it throws becomes the result. While it is slow, the sender is told that it is in progress. */
  run(command: Command): Reply | Promise<Reply>;
  /** The number, from 1, of the parameter that names the target camera. */
  cameraParam?: number;
  /**
   * For a command that must not be carried out twice: whether it is a retransmission, given that its sender's last one
   * with the same parameters came `ageMs` ago, and was accepted or is still running. Without it every one is run.
   */
  isRepeat?(command: Command, ageMs: number): boolean;
}

/** PX4 counts its tries in `confirmation`. MAVSDK does not, and is known only by its pause of half a second. */
export function looksRetransmitted({ confirmation }: Command, ageMs: number): boolean {
  return confirmation > 0 || Math.abs(ageMs - 500) < 100;
}

/** A parameter, counted from 1, with NaN read as 0. */
export function param({ params }: Pick<Command, "params">, number: number): number {
  return params[number - 1] || 0;
}

/** What commands need of their component. */
export interface CommandOwner {
  id: number;
  isTarget(message: Targeted, sender: Identity): boolean;
  send(peer: Peer, message: Message, urgency: "urgent", system: number | undefined): void;
  explain(problem: string): void;
}

interface Run {
  cameAtMs: number;
  /** Who gets the result. A retransmission may come by another link. */
  waiting: Map<Peer, Command>;
  timer?: ReturnType<typeof setTimeout>;
}

/** Runs a component's commands, and acknowledges each. */
export class Commands implements Disposable {
  readonly #handlers = new Map<number, CommandHandler>();
  readonly #running = new Set<Run>();
  /** The latest run of each command that must not be repeated, by sender and content. */
  readonly #recent = new Map<string, Run>();

  constructor(private readonly owner: CommandOwner) {}

  handle(id: number, handler: CommandHandler): void {
    if (this.#handlers.has(id)) throw new Error(`command ${id} has a handler already`);
    this.#handlers.set(id, handler);
  }

  handles(id: number): boolean {
    return this.#handlers.has(id);
  }

  receive(frame: Frame, peer: Peer): void {
    const isLong = frame.id === common.CommandLong.MSG_ID;
    if (!isLong && frame.id !== common.CommandInt.MSG_ID) return;
    const fields = isLong
      ? decode(common.CommandLong, frame)
      : { ...decode(common.CommandInt, frame), confirmation: 0 };
    if (!this.owner.isTarget(fields, frame.sender)) return;
    const { _param1, _param2, _param3, _param4, _param5, _param6, _param7, confirmation } = fields;
    // The largest integer is COMMAND_INT's NaN.
    const [x, y] = [_param5, _param6].map((value) => !isLong && value === 2 ** 31 - 1 ? NaN : value);
    const params = [_param1, _param2, _param3, _param4, x!, y!, _param7];
    const broadcast = fields.targetComponent === 0;
    const system = fields.targetSystem || undefined;
    this.#dispatch({ id: fields.command, params, confirmation, broadcast, system, sender: frame.sender, peer });
  }

  [Symbol.dispose](): void {
    for (const { timer } of this.#running) clearTimeout(timer);
  }

  #dispatch(command: Command): void {
    const handler = this.#handlers.get(command.id);
    if (!handler) return this.#answer(command, { result: MavResult.UNSUPPORTED });
    const camera = handler.cameraParam ? param(command, handler.cameraParam) : 0;
    if (camera !== 0 && camera !== this.owner.id && (command.broadcast || camera >= FIRST_COMPONENT_CAMERA_ID)) {
      return this.#answer(command, { result: MavResult.DENIED, foreign: true });
    }
    const key = [command.sender.system, command.sender.component, command.id, ...command.params].join(" ");
    const earlier = this.#recent.get(key);
    const ageMs = performance.now() - (earlier?.cameAtMs ?? -Infinity);
    const running = earlier !== undefined && this.#running.has(earlier);
    if (earlier && (running || ageMs < MEMORY_MS) && handler.isRepeat?.(command, ageMs)) {
      earlier.cameAtMs = performance.now();
      if (running) earlier.waiting.set(command.peer, command);
      return this.#answer(command, running ? { result: MavResult.IN_PROGRESS } : undefined);
    }
    if (this.#running.size >= MAX_RUNNING) return this.#answer(command, { result: MavResult.TEMPORARILY_REJECTED });
    this.#run(key, handler, command);
  }

  async #run(key: string, handler: CommandHandler, command: Command): Promise<void> {
    const run: Run = { cameAtMs: performance.now(), waiting: new Map([[command.peer, command]]) };
    const tell = (reply: Reply) => run.waiting.forEach((asked) => this.#answer(asked, reply));
    const tellProgress = () => {
      tell({ result: MavResult.IN_PROGRESS });
      run.timer = setTimeout(tellProgress, PROGRESS_EVERY_MS);
    };
    const failure = (error: unknown): Reply => {
      this.owner.explain(`command ${command.id} was refused: ${messageOf(error)}`);
      return { result: error instanceof Refusal ? RESULTS[error.kind] : MavResult.FAILED };
    };
    run.timer = setTimeout(tellProgress, PROGRESS_AFTER_MS);
    this.#running.add(run);
    this.#recent.delete(key);
    if (handler.isRepeat) this.#recent.set(key, run);
    if (this.#recent.size > MAX_REMEMBERED) this.#recent.delete(this.#recent.keys().next().value!);

    const reply = await Promise.try(() => handler.run(command)).catch(failure);
    clearTimeout(run.timer);
    this.#running.delete(run);
    // What was refused may be tried again.
    if (reply?.result && this.#recent.get(key) === run) this.#recent.delete(key);
    tell(reply);
    await Promise.try(() => reply?.after?.()).catch(failure);
  }

  #answer({ id, sender, peer, broadcast, system }: Command, reply?: Reply): void {
    const { result = MavResult.ACCEPTED, foreign } = reply ?? {};
    // The first acknowledgement settles a broadcast, and that should come from whoever can carry it out.
    if (broadcast && (foreign || result === MavResult.UNSUPPORTED)) return;
    const ack = encode(common.CommandAck, {
      command: id,
      result,
      progress: result === MavResult.IN_PROGRESS ? 255 : 0,
      targetSystem: sender.system,
      targetComponent: sender.component,
    });
    this.owner.send(peer, ack, "urgent", system);
  }
}
