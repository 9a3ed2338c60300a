// The messages by which a pilot tells the autopilot what to do.
import type { Log } from "../../base/log.ts";
import { common } from "../wire/dialect.ts";
import type { Frame, Identity } from "../wire/frame.ts";
import { decode } from "../wire/message.ts";
import { Targets } from "./targets.ts";

const COMMANDS = [common.CommandLong, common.CommandInt];
/** These come many times a second, so the next one makes up for one that is lost. */
const STEERING = [
  common.ManualControl,
  common.RcChannelsOverride,
  common.SetAttitudeTarget,
  common.SetPositionTargetLocalNed,
  common.SetPositionTargetGlobalInt,
];
const SINGLE = [
  ...COMMANDS,
  common.SetMode,
  common.ParamSet,
  common.MissionCount,
  common.MissionItem,
  common.MissionItemInt,
  common.MissionSetCurrent,
  common.MissionClearAll,
];
const NAMES = new Map([...SINGLE, ...STEERING].map(({ MSG_ID, MSG_NAME }) => [MSG_ID, MSG_NAME]));
const TARGETS = new Targets([...SINGLE, ...STEERING]);

const REPEAT_WARNING_MS = 5000;
const MAX_WARNINGS = 16;

/** Whether a frame is an order that is given once, whoever it is for. */
export function isSingleOrder({ id }: Frame): boolean {
  return SINGLE.some(({ MSG_ID }) => MSG_ID === id);
}

/** Whom a frame is for, if it is an order. */
export function targetOfOrder(frame: Frame): Identity | undefined {
  return NAMES.has(frame.id) ? TARGETS.of(frame) : undefined;
}

/** The MAV_CMD of a frame, if it is a command. */
export function commandOf(frame: Frame): number | undefined {
  if (frame.id === common.CommandLong.MSG_ID) return decode(common.CommandLong, frame).command;
  if (frame.id === common.CommandInt.MSG_ID) return decode(common.CommandInt, frame).command;
}

/** Warns of orders that did not reach the autopilot: of each kind once in a while, and of a limited number of kinds. */
export class LostOrders {
  readonly #warnedAtMs = new Map<string, number>();

  constructor(private readonly log: Log) {}

  report(frame: Frame, endpoint: string, why: string): void {
    const nowMs = performance.now();
    for (const [name, atMs] of this.#warnedAtMs) if (nowMs - atMs > REPEAT_WARNING_MS) this.#warnedAtMs.delete(name);
    const name = nameOf(frame);
    if (this.#warnedAtMs.has(name) || this.#warnedAtMs.size >= MAX_WARNINGS) return;
    this.#warnedAtMs.set(name, nowMs);
    const { system, component } = frame.sender;
    this.log.child(endpoint).warn(`${name} from ${system}/${component} was not delivered to the autopilot: ${why}`);
  }
}

function nameOf(frame: Frame): string {
  const command = commandOf(frame);
  if (command === undefined) return NAMES.get(frame.id)!;
  const name = common.MavCmd[command];
  return name ? `command ${command} (${name})` : `command ${command}`;
}
