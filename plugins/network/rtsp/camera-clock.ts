// Over TCP a frame's time of arrival says little, since frames come late and together after any pause of the link. So
// they go by the camera's own clock, which is slowly pulled towards ours by the frames that come soonest. A clock
// that cannot be followed so is given up, and the jitter buffer goes by the times of arrival, as it does over UDP.
import type { Element, FrameQueue, Pipeline } from "drone-camera-manager/native";
import { type Native, poll } from "../receiver.ts";
import { JITTER_BUFFER } from "../rtp.ts";

const TAP = "rtp_times";
/** Not a multiple of any usual time between frames, so that some looks come just after a frame. */
const LOOK_EVERY_MS = 73;
const LOOKS_PER_CORRECTION = 28;
/** Less than the time between two frames at 120 fps, so that their order holds. */
const MAX_STEP_NS = 5_000_000;
/** A smaller error may be only the age of the frame that was looked at. */
const TOLERANCE_NS = 30_000_000;
/** An error above this that still grows shows that the camera's clock is wrong. */
const MAX_ERROR_NS = 500_000_000;

/** To follow the jitter buffer. It keeps the newest packet for {@link followCameraClock}, and holds none up. */
export function describeClockTap({ FrameQueue }: Native): string {
  const tap = `${FrameQueue.describe(1, TAP)} drop=true wait-on-eos=false`;
  return `tee name=${TAP}_tee ! ${tap} ${TAP}_tee.`;
}

/** Corrects the frames' times until the signal aborts. */
export async function followCameraClock(native: Native, pipeline: Pipeline, signal: AbortSignal): Promise<void> {
  using tap = new native.FrameQueue(pipeline, TAP);
  using buffer = pipeline.element(JITTER_BUFFER);
  buffer.set({ mode: "synced", "max-ts-offset-adjustment": MAX_STEP_NS });
  const baseNs = await poll(() => pipeline.baseNs, signal);
  let lastErrorNs = Infinity;
  while (true) {
    const lagsNs: number[] = [];
    const look = () => {
      const lagNs = lagOf(tap, buffer, native.monotonicNs() - baseNs);
      if (lagNs !== undefined) lagsNs.push(lagNs);
      return lagsNs.length >= LOOKS_PER_CORRECTION || undefined;
    };
    await poll(look, signal, LOOK_EVERY_MS);
    const offsetNs = Math.min(...lagsNs);
    const errorNs = Math.abs(offsetNs - Number(buffer.get("ts-offset")));
    if (errorNs > MAX_ERROR_NS && errorNs > lastErrorNs) break;
    if (errorNs > TOLERANCE_NS) buffer.set({ "ts-offset": offsetNs });
    lastErrorNs = errorNs;
  }
  buffer.set({ mode: "slave", "ts-offset": 0 });
}

/** How far the newest packet's uncorrected time is behind ours, if one has come since the last look. */
function lagOf(tap: FrameQueue, buffer: Element, nowNs: bigint): number | undefined {
  using packet = tap.take();
  if (packet?.timeNs === undefined) return undefined;
  return Number(nowNs - packet.timeNs) + Number(buffer.get("ts-offset"));
}
