import type { Board } from "./board.ts";

/** Rockchip's boards, by the vendor's MPP plugin. */
export const ROCKCHIP: Board = {
  encoders: [{
    names: /^mpp.*enc$/,
    tuning: ({ keyframeInterval }) => ({ gop: keyframeInterval }),
    bitrate: (kbps) => ({ bps: kbps * 1000 }),
    retunes: true,
  }],
  decoders: [{ element: "mppvideodec" }, { element: "mppjpegdec" }],
};
