// Gives keyframes to a stream that has none, or whose keyframes do not bring what a decoder needs. All that follows,
// from inlets to muxers and players, can then start as it does with any other camera.
import type { Rule } from "../../native/gstreamer/sieve.ts";
import { asKeyframe, headOf, isStart, type NalCodec, standsAlone } from "../bitstream/nal.ts";
import { type KeyframeRecord, note } from "../keyframe-record.ts";

/** A frame with parameter sets is where the camera begins to refresh the picture, so it is preferred to others. */
const SPACING_MS = { withSets: 400, without: 1500 };

/** For whole frames in byte-stream form. */
export function withKeyframes(codec: NalCodec, record: KeyframeRecord, clockMs: () => number): Rule {
  let madeAtMs = -Infinity;
  return (frame) => {
    const bytes = frame.bytes();
    const head = headOf(bytes, codec);
    if (!head) return "pass";
    const nowMs = clockMs();
    const isOverdue = note(record, head, frame.keyframe, nowMs) > 0;
    if (frame.keyframe) {
      if (isStart(head) && standsAlone(head, codec)) return "pass";
    } else if (!isOverdue || nowMs - madeAtMs < SPACING_MS[head.sets.size > 0 ? "withSets" : "without"]) return "pass";
    madeAtMs = nowMs;
    return { bytes: asKeyframe(bytes, head, codec, record.sets) };
  };
}
