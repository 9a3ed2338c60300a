// How a device's video becomes the head of a pipeline, in the server or in a driver's own process.
import { pause } from "../base/time.ts";
import {
  Caps,
  Inlet,
  MEDIA_TYPES,
  modeCaps,
  monotonicNs,
  NativeError,
  ownName,
  Pipeline,
  quote,
} from "../native/mod.ts";
import type { FrameVideo, Video } from "../plugin/video.ts";
import { retire } from "./lifetime.ts";
import { ASSUMED_FPS } from "./profile.ts";
import { shieldJpegElements } from "./sieves/sieves.ts";

/** The caps of all the video that a device may give in ordinary memory. */
export const ORDINARY_VIDEO: string = Object.values(MEDIA_TYPES).join(";");

/** The name of the element in {@link PACE}. */
export const PACE_NAME: string = ownName("pace");
/** Holds back a file or a generator, which would otherwise run as fast as it can. {@link playVideo} needs it. */
export const PACE: string = `clocksync name=${PACE_NAME} sync=false`;

/** Video whose pipeline runs in another process, and whose frames come through `description`. */
export interface DistantVideo {
  description: string;
  distant: {
    /** Starts the other pipeline, and gives the moment on the monotonic clock from which its frames' times count. */
    start(): Promise<bigint>;
    /** Tells it that its frames arrive. */
    arrived(): void;
    requestKeyframe(): Promise<void>;
    /** Settles with why the other pipeline failed, or with undefined at the end of its stream. */
    ended: Promise<Error | undefined>;
    /** Settles once the other pipeline has let go of the device. */
    stop(): Promise<void>;
  };
}

/** The description of the elements that give a video's frames. */
export function describeVideo(video: Video): string {
  if (!("frames" in video)) return video.description;
  const inlet = `${Inlet.describe(2)} do-timestamp=true leaky-type=downstream caps=${quote(frameCaps(video))}`;
  return video.filter ? `${inlet} ! ${video.filter}` : inlet;
}

/** Gives undefined if two of the elements cannot be linked. */
export function parseIfLinked(description: string): Promise<Pipeline | undefined> {
  return Pipeline.parse(description).catch((error) => {
    if (NativeError.behind(error)?.kind === "parse/link") return undefined;
    throw error;
  });
}

/** Throws why nothing can be linked to the end of a description. `further` is a further demand on its video. */
export async function refuseDescription(description: string, further?: string): Promise<never> {
  // This throws if the link that cannot be made is within the description.
  await retire(await Pipeline.parse(description));
  throw new Error(
    ["the description must end in raw, JPEG, H.264 or H.265 video, with no sink", further ?? []].flat().join(", "),
  );
}

/** What {@link playVideo} needs of the pipeline's owner. */
export interface Playing {
  /** Aborts when the owner is done with the pipeline. */
  signal: AbortSignal;
  /** Told the moment on the monotonic clock from which the frames' times count, before the first frame. */
  onBase(baseNs: bigint): void;
  /** Called when frames from TypeScript fail or come to an end. */
  onFailure(error: unknown): void;
}

/** Starts a pipeline that begins with {@link describeVideo} and has a {@link PACE}. */
export async function playVideo(pipeline: Pipeline, video: Video | DistantVideo, playing: Playing): Promise<void> {
  const { signal, onBase, onFailure } = playing;
  if ("attach" in video) {
    await video.attach?.({
      pipeline,
      set: async (name, properties) => {
        if (signal.aborted) return;
        using element = pipeline.element(name);
        await element.setLive(properties);
      },
    });
  }
  await shieldJpegElements(pipeline);
  using pace = pipeline.element(PACE_NAME);
  // A file or a generator gives its first frame while it is paused, before there is a time to count from.
  using gate = pace.pad("sink");
  const held = gate.holdFrames();
  const { live } = await pipeline.setState("paused");
  pace.set({ sync: !live });
  const baseNs = "distant" in video ? await video.distant.start() : monotonicNs();
  signal.throwIfAborted();
  pipeline.anchor(baseNs);
  onBase(baseNs);
  held[Symbol.dispose]();
  await pipeline.setState("playing");
  if (!("frames" in video)) return;
  pump(pipeline, video, signal).then(() => onFailure(new Error("the frames came to an end")), onFailure);
}

async function pump(pipeline: Pipeline, { mode, frames }: FrameVideo, signal: AbortSignal): Promise<void> {
  using inlet = new Inlet(pipeline);
  // The frames may never come, and the pipeline must not be held for ever.
  signal.addEventListener("abort", () => inlet[Symbol.dispose]());
  using caps = Caps.parse(modeCaps(mode));
  const frameBytes = mode.encoding === "raw" ? caps.frameBytes : undefined;
  // A little short, or a camera whose clock runs fast would fall ever further behind.
  const periodMs = 0.99 * 1000 / (mode.fps ?? 8 * ASSUMED_FPS);
  let dueMs = performance.now();
  for await (const frame of frames) {
    if (signal.aborted) return;
    if (!(frame instanceof Uint8Array) || frame.length !== (frameBytes ?? frame.length)) {
      const expected = frameBytes ? `${frameBytes} bytes for ${modeCaps(mode)}` : "bytes";
      throw new Error(`a frame must be a Uint8Array of ${expected}; got ${frame?.length ?? typeof frame}`);
    }
    if (frame.length > 0) inlet.push(frame);
    dueMs = Math.max(dueMs + periodMs, performance.now() - 2 * periodMs);
    // Also when nothing is due: an iterator that never waits would starve the event loop.
    await pause(Math.max(0, dueMs - performance.now()), signal);
  }
}

function frameCaps({ mode }: FrameVideo): string {
  const framing = mode.encoding === "h264" || mode.encoding === "h265" ? ",stream-format=byte-stream,alignment=au" : "";
  return `${modeCaps(mode)}${mode.fps ? "" : ",framerate=0/1"}${framing}`;
}
