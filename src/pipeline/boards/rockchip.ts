import type { Board } from "./board.ts";

const QUEUES = {
  // Otherwise each packet that waits in a queue or a pre-roll keeps one of the encoder's whole buffers.
  "zero-copy-pkt": false,
  // An encoder that falls behind would take 16 frames, which is more than a camera has.
  "max-pending": 2,
};
const HIGHEST_QUALITY = 99;

/**
 * Rockchip's boards, by the vendor's MPP plugin. It has no element that scales, but its encoders do that with the RGA
 * unit. Nor has it a rate buffer: it holds the rate within a sixteenth of the target.
 */
export const ROCKCHIP: Board = {
  encoders: [{
    names: /^mpp.*enc$/,
    tuning: ({ keyframeInterval }) => ({ ...QUEUES, "rc-mode": "cbr", gop: keyframeInterval }),
    quality: (quality) => ({ ...QUEUES, "q-factor": Math.min(quality, HIGHEST_QUALITY) }),
    bitrate: (kbps) => ({ bps: kbps * 1000 }),
    retunes: true,
    baseline: { profile: "baseline" },
    scales: (width, height) => ({ width, height }),
  }],
  decoders: [{ element: "mppvideodec" }, { element: "mppjpegdec" }],
};
