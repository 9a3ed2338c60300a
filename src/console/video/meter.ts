import type { Stream } from "../../client/mod.ts";

const WINDOW_MS = 2000;

/** Pictures that have just been decoded. */
export interface Frames {
  via: "WebRTC" | "MJPEG" | "Snapshots";
  frames: number;
  bytes: number;
}

/** Told of pictures as they are decoded. */
export type OnFrames = (frames: Frames) => void;

/** Makes a function that takes each arrival, and gives the rates of the last whole window. */
export function meter(): (arrival: Frames) => Stream["measured"] | undefined {
  let window: (Frames & { startMs: number }) | undefined;
  let rates: Stream["measured"] | undefined;
  return ({ via, frames, bytes }) => {
    const nowMs = performance.now();
    if (window?.via === via) {
      const elapsedMs = nowMs - window.startMs;
      window.frames += frames;
      window.bytes += bytes;
      if (elapsedMs < WINDOW_MS) return rates;
      rates = { fps: 1000 * window.frames / elapsedMs, bitrate_kbps: 8 * window.bytes / elapsedMs };
    } else rates = undefined;
    window = { via, frames: 0, bytes: 0, startMs: nowMs };
    return rates;
  };
}
