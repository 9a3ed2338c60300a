import { type Board, inKilobits, RATE_BUFFER_MS } from "./board.ts";

/** NVIDIA's graphics cards. Their decoders call themselves hardware, and need no settings. */
export const NVIDIA: Board = {
  encoders: [{
    names: /^nv.*enc$/,
    tuning: ({ bitrateKbps, keyframeInterval }) => ({
      "rc-mode": "cbr",
      "gop-size": keyframeInterval,
      zerolatency: true,
      bframes: 0,
      "vbv-buffer-size": Math.ceil(bitrateKbps * RATE_BUFFER_MS / 1000),
    }),
    bitrate: inKilobits,
  }],
};
