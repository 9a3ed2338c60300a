// One trigger reaches a camera as several commands, and must make one photo. The model has three notions:
//
// - A *voice* is one sender's use of one form of command by one path. It announces each trigger once.
// - A *repeat* is that announcement again, because its acknowledgement was lost. Copies with its number are repeats too.
// - Any other command joins a recent trigger that its voice has not announced yet, if the two belong together.
//
// What is left is a new trigger. So no pace is too fast: a voice that speaks ten times has announced ten triggers.
import { type Command, param } from "../commands.ts";
import { AUTOPILOT_COMPONENT, isSame, MAVSDK_SYSTEM } from "../roles.ts";

const IMAGE_START_CAPTURE = 2000;
/** PX4 and MAVSDK try again after this long, three times. */
const RETRY_MS = 500;
const RETRIES = 3;
const RETRY_JITTER_MS = 100;
/** How far apart commands arrive that one program sends in one step. */
const AT_ONCE_MS = 30;
/** How far apart copies arrive on one link. */
const COPY_MS = 90;
/** How long an autopilot takes to act on a command, and how far one link may lag behind another. */
const LAG_MS = 500;
/** Counters start again with their programs, so a number alone is not remembered for long. */
const NUMBER_MS = 3000;
const MEMORY_MS = 8000;
const MAX_REMEMBERED = 1024;

/** A command for a photo, and the path that it took. */
export type Shutter = Pick<Command, "id" | "params" | "confirmation" | "sender" | "broadcast"> & {
  peer: { owner: unknown };
};

/** What the model must know of the vehicle. */
export interface TriggerSetting {
  hasSeveralCameras(): boolean;
  /** Whether the server passes broadcasts on to the autopilot. */
  forwards: boolean;
}

/** What one voice has said of one trigger. */
interface Announcement {
  /** The latest, if it was repeated. */
  command: Shutter;
  heardAtMs: number;
  /** When the first try left, which may have been lost. */
  leftAtMs: number;
}

interface Trigger<T> {
  announcements: Announcement[];
  outcome: T;
}

/** Tells which commands for a photo belong to one trigger. */
export class Triggers<T> {
  /** The newest first. */
  #recent: Trigger<T>[] = [];

  constructor(private readonly vehicle: TriggerSetting) {}

  /** Calls `shoot` if the command is a new trigger. Otherwise it gives what that gave for the same trigger. */
  once(command: Shutter, shoot: () => T, nowMs: number = performance.now()): T {
    this.#recent = this.#recent.filter(({ announcements }) => nowMs - announcements[0]!.leftAtMs < MEMORY_MS);
    const heard = announcementOf(command, nowMs);
    for (const { announcements, outcome } of this.#recent) {
      const earlier = announcements.find((earlier) => isRepeat(heard, earlier));
      if (!earlier) continue;
      if (isSameVoice(command, earlier.command)) Object.assign(earlier, { command, heardAtMs: nowMs });
      else if (!hasVoice(announcements, command)) announcements.push(heard);
      return outcome;
    }
    const trigger = this.#ofOtherDriver(heard) ?? this.#ofOtherVoice(heard);
    if (!trigger) return this.begin(command, shoot(), nowMs);
    trigger.announcements.push(heard);
    return trigger.outcome;
  }

  /** Remembers a command that is known to be a new trigger, so that others can join it. */
  begin(command: Shutter, outcome: T, nowMs: number = performance.now()): T {
    this.#recent.unshift({ announcements: [announcementOf(command, nowMs)], outcome });
    this.#recent.splice(MAX_REMEMBERED);
    return outcome;
  }

  #ofOtherVoice(heard: Announcement): Trigger<T> | undefined {
    const open = this.#recent.filter(({ announcements }) =>
      !hasVoice(announcements, heard.command) &&
      announcements.some((earlier) => belongTogether(earlier, heard, this.vehicle))
    );
    // One path keeps its commands in order and in time. Another may be some triggers behind.
    const sharesPath = open.some(({ announcements }) => announcements[0]!.command.peer === heard.command.peer);
    if (!sharesPath) return open.at(-1);
    const distanceMs = ({ announcements }: Trigger<T>) => Math.abs(announcements[0]!.leftAtMs - heard.leftAtMs);
    return open.toSorted((a, b) => distanceMs(a) - distanceMs(b))[0];
  }

  /**
   * ArduPilot 4.6 has a driver for each of two cameras, and both broadcast in the same step, each with its own counter.
   * They are two voices that look alike. A lone camera takes the next number for the same driver's next trigger.
   */
  #ofOtherDriver({ command, heardAtMs }: Announcement): Trigger<T> | undefined {
    if (!command.broadcast || !isFromAutopilot(command)) return undefined;
    const trigger = this.#recent[0];
    const [first, second] = trigger?.announcements.filter((earlier) => isSameVoice(command, earlier.command)) ?? [];
    if (!first?.command.broadcast || second || heardAtMs - first.heardAtMs > AT_ONCE_MS) return undefined;
    const mayBeNext = numberOf(command) === 0 || numberOf(command) === numberOf(first.command) + 1;
    return mayBeNext && !this.vehicle.hasSeveralCameras() ? undefined : trigger;
  }
}

function announcementOf(command: Shutter, nowMs: number): Announcement {
  return { command, heardAtMs: nowMs, leftAtMs: nowMs - Math.min(command.confirmation, RETRIES) * RETRY_MS };
}

/** The sequence number of a command for a photo, or 0 if it has none. */
function numberOf(command: Shutter): number {
  return command.id === IMAGE_START_CAPTURE ? param(command, 4) : 0;
}

/** PX4 sends DO_DIGICAM_CONTROL in two forms: a mission's has zeros where a trigger's has NaN. */
function formOf({ id, params }: Shutter): string {
  if (id === IMAGE_START_CAPTURE) return "capture";
  return Number.isNaN(params[0]) ? "digicam" : "digicam with zeros";
}

/** Whether a command's sender has the autopilot's component id. */
export function isFromAutopilot({ sender }: Pick<Shutter, "sender">): boolean {
  return sender.component === AUTOPILOT_COMPONENT;
}

function isSameSender(a: Shutter, b: Shutter): boolean {
  return isSame(a.sender, b.sender);
}

function isSameVoice(a: Shutter, b: Shutter): boolean {
  return isSameSender(a, b) && formOf(a) === formOf(b) && a.peer === b.peer;
}

function hasVoice(announcements: Announcement[], command: Shutter): boolean {
  return announcements.some((announcement) => isSameVoice(announcement.command, command));
}

function isRepeat({ command, heardAtMs }: Announcement, earlier: Announcement): boolean {
  const before = earlier.command;
  if (!isSameSender(command, before) || formOf(command) !== formOf(before)) return false;
  if (numberOf(command) !== numberOf(before) || param(command, 2) !== param(before, 2)) return false;
  const ageMs = heardAtMs - earlier.leftAtMs;
  const samePath = command.peer === before.peer;
  // ArduPilot never tries again, and its second driver may soon come to the number that the first has used.
  const numberHoldsMs = samePath && command.broadcast && isFromAutopilot(command) ? COPY_MS : NUMBER_MS;
  if (numberOf(command) !== 0) return command.confirmation > 0 || ageMs < numberHoldsMs;
  if (!samePath) return false;
  if (command.confirmation === 0) return isMavsdkRetry(command, heardAtMs - earlier.heardAtMs, ageMs);
  // An autopilot keeps its pace, so a later retry is that of a new trigger, whose first try was lost.
  const inTime = !isFromAutopilot(command) || ageMs < (command.confirmation + 0.8) * RETRY_MS;
  return inTime && command.confirmation > before.confirmation;
}

/**
 * MAVSDK numbers its first photo 0, as QGroundControl does all, and does not count its tries. It is known by its system
 * id or by the NaN in unused parameters. Anyone else who asks again after half a second wants another photo.
 */
function isMavsdkRetry({ id, params, sender }: Shutter, pauseMs: number, ageMs: number): boolean {
  if (id !== IMAGE_START_CAPTURE || params[3] !== 0) return false;
  const mostPauses = sender.system === MAVSDK_SYSTEM ? RETRIES : Number(Number.isNaN(params[6]));
  const pauses = Math.round(pauseMs / RETRY_MS);
  const isOnTheBeat = Math.abs(pauseMs - pauses * RETRY_MS) < RETRY_JITTER_MS;
  return pauses >= 1 && pauses <= mostPauses && isOnTheBeat && ageMs < (RETRIES + 0.8) * RETRY_MS;
}

/** Whether two voices may be speaking of one trigger. */
function belongTogether(earlier: Announcement, later: Announcement, { forwards }: TriggerSetting): boolean {
  const [a, b] = [earlier.command, later.command];
  const apartMs = Math.abs(later.leftAtMs - earlier.leftAtMs);
  if (!isSameSender(a, b)) {
    // An autopilot that hears a station's broadcast answers it with a trigger of its own.
    if (!forwards && a.peer !== b.peer) return false;
    if (isFromAutopilot(b)) return a.broadcast && !isFromAutopilot(a) && apartMs < LAG_MS;
    // By another link, the broadcast may arrive just after that answer.
    return isFromAutopilot(a) && b.broadcast && a.sender.system !== b.sender.system && apartMs < COPY_MS;
  }
  if (formOf(a) !== formOf(b)) {
    // When a retry's first try left is only an estimate.
    if (b.confirmation > 0) return apartMs < NUMBER_MS;
    // PX4 ends a trigger with this form, so what follows it on that path is the next one.
    return apartMs < (formOf(a) === "digicam" && a.peer === b.peer ? AT_ONCE_MS : LAG_MS);
  }
  // PX4 counts on each of its ports by itself. Anyone else's two numbers are two triggers.
  if (numberOf(a) !== numberOf(b) && !isFromAutopilot(a)) return false;
  // A script may open a new socket for each photo, which is another peer of the same link.
  return apartMs < (a.peer.owner === b.peer.owner ? COPY_MS : LAG_MS);
}
