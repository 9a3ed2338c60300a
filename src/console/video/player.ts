// Keeps a camera on the screen: by WebRTC whenever that gives pictures, and by JPEG meanwhile.
import type { Stream } from "../../client/mod.ts";
import { reasonOf } from "../state/notices.ts";
import { playJpeg } from "./jpeg.ts";
import { type Frames, meter } from "./meter.ts";
import { playWebRtc } from "./webrtc.ts";

/** How long WebRTC may take over its first picture before JPEG steps in. */
const FALL_BACK_MS = 3000;
/** A picture this old is not passed off as live. */
const STALE_MS = 2500;
/** A connection that has brought no picture for so long is made anew. */
const GIVE_UP_MS = 10_000;
const RETRY_MS = 1000;
const MAX_WEBRTC_RETRY_MS = 60_000;

/** What the player shows at present. */
export interface Playback {
  /** What drew the picture that is shown. */
  via?: Frames["via"];
  live: boolean;
  /** As this browser gets it. */
  received?: Stream["measured"];
  /** Why nothing plays. */
  problem?: string;
}

/** Where a camera is shown: WebRTC plays in the video, and JPEG is drawn on the canvas. */
export interface Screen {
  video: HTMLVideoElement;
  canvas: HTMLCanvasElement;
  onChange(playback: Playback): void;
}

/** Plays a camera until the function that it gives is called. */
export function play(camera: string, { video, canvas, onChange }: Screen): () => void {
  const stop = new AbortController();
  let playback: Playback = { live: false };
  let jpeg: AbortController | undefined;
  const show = (change: Playback) => {
    const next = { ...playback, ...change };
    if (stop.signal.aborted || JSON.stringify(next) === JSON.stringify(playback)) return;
    playback = next;
    onChange(playback);
  };
  const fallBack = () => {
    if (jpeg || stop.signal.aborted) return;
    jpeg = new AbortController();
    keepTrying(AbortSignal.any([stop.signal, jpeg.signal]), RETRY_MS, {
      run: (signal, alive) =>
        playJpeg(camera, canvas, signal, (frames) => {
          alive();
          onFrames(frames);
        }),
      onFailure: (error) => show({ live: false, problem: reasonOf(error) }),
    });
  };
  let stale = setTimeout(fallBack, FALL_BACK_MS);
  const measure = meter();
  const onFrames = (frames: Frames) => {
    const { via } = frames;
    clearTimeout(stale);
    stale = setTimeout(() => {
      show({ live: false });
      fallBack();
    }, STALE_MS);
    show({ via, live: true, received: measure(frames), problem: undefined });
    if (via !== "WebRTC") return;
    jpeg?.abort();
    jpeg = undefined;
  };
  keepTrying(stop.signal, MAX_WEBRTC_RETRY_MS, {
    run: (signal, alive) =>
      playWebRtc(camera, video, signal, (frames) => {
        alive();
        onFrames(frames);
      }),
    onFailure() {
      // WebRTC that has been playing is likely to come back at once, so JPEG waits until the picture is stale.
      if (playback.via !== "WebRTC") fallBack();
    },
  });
  return () => {
    clearTimeout(stale);
    stop.abort();
  };
}

interface Attempt {
  /** It calls `alive` for each picture. */
  run(signal: AbortSignal, alive: () => void): Promise<void>;
  onFailure(error: unknown): void;
}

/** Runs an attempt again and again until `stop` aborts. The pause doubles with each that brings no picture. */
async function keepTrying(stop: AbortSignal, maxPauseMs: number, { run, onFailure }: Attempt): Promise<void> {
  for (let pauseMs = RETRY_MS; !stop.aborted; pauseMs = Math.min(2 * pauseMs, maxPauseMs)) {
    const attempt = new AbortController();
    const giveUp = () => attempt.abort(new Error("no pictures arrive"));
    let timer = setTimeout(giveUp, GIVE_UP_MS);
    await run(AbortSignal.any([stop, attempt.signal]), () => {
      clearTimeout(timer);
      timer = setTimeout(giveUp, GIVE_UP_MS);
      pauseMs = RETRY_MS / 4;
    }).catch((error) => {
      if (!stop.aborted) onFailure(error);
    });
    clearTimeout(timer);
    attempt.abort();
    await new Promise((resolve) => setTimeout(resolve, pauseMs));
  }
}
