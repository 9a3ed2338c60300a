import { type Board, inKilobits } from "./board.ts";

/** NVIDIA's graphics cards. Their decoders call themselves hardware, and need no settings. */
export const NVIDIA: Board = {
  encoders: [{
    names: /^nv.*enc$/,
    tuning: ({ keyframeInterval }) => ({
      "rc-mode": "cbr",
      "gop-size": keyframeInterval,
      zerolatency: true,
      bframes: 0,
    }),
    bitrate: inKilobits,
  }],
};
