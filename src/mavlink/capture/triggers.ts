import { type Command, param } from "../commands.ts";

const IMAGE_START_CAPTURE = 2000;
const AUTOPILOT_COMPONENT = 1;
const MAVSDK_SYSTEM = 245;
/** PX4 and MAVSDK try again after this long, three times. */
const RETRY_MS = 500;
const RETRIES = 3;
const RETRY_JITTER_MS = 100;
/** PX4's two commands for one trigger leave together, and so do the copies that a router makes. */
const TOGETHER_MS = 500;
const COPY_MS = 100;
/** Counters start again with their programs, so a number alone is not remembered for long. */
const SEQUENCE_MS = 3000;
const MEMORY_MS = 8000;
const MAX_REMEMBERED = 1024;

type Shutter = Pick<Command, "id" | "params" | "confirmation" | "sender"> & { peer: unknown };

interface Sighting {
  command: Shutter;
  firstAtMs: number;
  lastAtMs: number;
}

interface Shot<T> {
  sender: string;
  atMs: number;
  /** By command id: a shot answers for at most one command of each kind. */
  sightings: Map<number, Sighting>;
  outcome: T;
}

/** Tells which commands for a single photo belong to one trigger. */
export class Triggers<T> {
  /** The newest first. */
  #shots: Shot<T>[] = [];

  /** Calls `shoot` if the command is a new trigger. Otherwise it gives what that gave for the same trigger. */
  once(command: Shutter, shoot: () => T, nowMs: number = performance.now()): T {
    this.#shots = this.#shots.filter(({ atMs }) => nowMs - atMs < MEMORY_MS).slice(0, MAX_REMEMBERED);
    const sender = `${command.sender.system} ${command.sender.component}`;
    const own = this.#shots.filter((shot) => shot.sender === sender);
    let shot = own.find(({ sightings }) => repeats(command, sightings.get(command.id), nowMs)) ??
      partnerOf(command, own, nowMs);
    if (!shot) this.#shots.unshift(shot = { sender, atMs: nowMs, sightings: new Map(), outcome: shoot() });
    const firstAtMs = shot.sightings.get(command.id)?.firstAtMs ?? nowMs;
    shot.sightings.set(command.id, { command, firstAtMs, lastAtMs: nowMs });
    return shot.outcome;
  }
}

function sequenceOf(command: Shutter): number {
  return command.id === IMAGE_START_CAPTURE ? param(command, 4) : 0;
}

function repeats(command: Shutter, earlier: Sighting | undefined, nowMs: number): boolean {
  if (!earlier || sequenceOf(command) !== sequenceOf(earlier.command)) return false;
  const { confirmation, sender, params, peer } = command;
  const [ageMs, pauseMs] = [nowMs - earlier.firstAtMs, nowMs - earlier.lastAtMs];
  if (sequenceOf(command) !== 0) return confirmation > 0 || ageMs < SEQUENCE_MS;
  if (peer !== earlier.command.peer && pauseMs < COPY_MS) return true;
  if (confirmation > 0) {
    // An autopilot keeps its pace, so a later retry is that of a new trigger, whose first try was lost.
    const inTime = sender.component !== AUTOPILOT_COMPONENT || ageMs < (confirmation + 0.8) * RETRY_MS;
    return inTime && confirmation > earlier.command.confirmation;
  }
  // MAVSDK numbers its first photo 0, as QGroundControl does all, and does not count its tries. It is known by its
  // system id or by the NaN in unused parameters. Anyone else who asks again after half a second wants another photo.
  if (command.id !== IMAGE_START_CAPTURE || params[3] !== 0) return false;
  const mostPauses = sender.system === MAVSDK_SYSTEM ? RETRIES : Number(Number.isNaN(params[6]));
  const pauses = Math.round(pauseMs / RETRY_MS);
  return pauses >= 1 && pauses <= mostPauses && Math.abs(pauseMs - pauses * RETRY_MS) < RETRY_JITTER_MS &&
    ageMs < (RETRIES + 0.8) * RETRY_MS;
}

/** The shot that the other command of the same trigger has made. A retry is matched by when its first try left. */
function partnerOf<T>({ id, confirmation }: Shutter, shots: Shot<T>[], nowMs: number): Shot<T> | undefined {
  const leftAtMs = nowMs - confirmation * RETRY_MS;
  const slackMs = confirmation > 0 ? SEQUENCE_MS : TOGETHER_MS;
  return shots.filter(({ sightings, atMs }) => !sightings.has(id) && leftAtMs - atMs < slackMs)
    .sort((a, b) => Math.abs(a.atMs - leftAtMs) - Math.abs(b.atMs - leftAtMs))[0];
}
