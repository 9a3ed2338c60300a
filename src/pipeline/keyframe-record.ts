// When a camera is taken for one that sends no keyframes. Such a camera refreshes its picture a part at a time, so that
// a decoder can start anywhere; one whose keyframes are merely far apart looks the same until the next of them.
import { type FrameHead, isStart } from "./bitstream/nal.ts";

const PATIENCE_MS = {
  /** A camera that repeats its parameter sets without a keyframe expects decoders to start there. */
  repeating: 2500,
  beforeFirst: 4500,
  afterFirst: 10_500,
  most: 300_000,
};
/** Once two keyframes have come, the next may take this many times as long. */
const SLACK = 2.5;

/** What is known of a stream's keyframes. It is plain data, so that it can go to another thread. */
export interface KeyframeRecord {
  /** The newest of each parameter set. */
  sets: FrameHead["sets"];
  /** Of the last keyframe, or else of the first frame. */
  sinceMs: number;
  hadKeyframe: boolean;
  longestGapMs: number;
  /** How many other frames have brought parameter sets since then. */
  repeats: number;
}

/** The record of a stream that starts now. */
export function newRecord(nowMs: number): KeyframeRecord {
  return { sets: new Map(), sinceMs: nowMs, hadKeyframe: false, longestGapMs: 0, repeats: 0 };
}

/** Adds a frame to the record. Gives the milliseconds for which a keyframe is overdue, which are negative before. */
export function note(record: KeyframeRecord, head: FrameHead, keyframe: boolean, nowMs: number): number {
  for (const [key, set] of head.sets) record.sets.set(key, set);
  const gapMs = nowMs - record.sinceMs;
  if (keyframe && isStart(head)) {
    if (record.hadKeyframe || gapMs > PATIENCE_MS.repeating) record.longestGapMs = Math.max(record.longestGapMs, gapMs);
    record.sinceMs = nowMs;
    record.hadKeyframe = true;
    record.repeats = 0;
  } else if (head.sets.size > 0) record.repeats++;
  return nowMs - record.sinceMs - patienceMs(record);
}

function patienceMs({ hadKeyframe, longestGapMs, repeats }: KeyframeRecord): number {
  if (longestGapMs > 0) return Math.min(PATIENCE_MS.most, Math.max(PATIENCE_MS.afterFirst, SLACK * longestGapMs));
  if (repeats >= 2) return PATIENCE_MS.repeating;
  return hadKeyframe ? PATIENCE_MS.afterFirst : PATIENCE_MS.beforeFirst;
}
