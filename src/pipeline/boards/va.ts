import { type Board, inKilobits } from "./board.ts";

const gives = "VAMemory";

/** Intel and AMD, by the `va` plugin and by the older `vaapi`. */
export const VA: Board = {
  encoders: [
    {
      names: /^va(?!api).*enc$/,
      tuning: ({ keyframeInterval }) => ({ "rate-control": "cbr", "key-int-max": keyframeInterval, "b-frames": 0 }),
      bitrate: inKilobits,
      // A JPEG decoder may give 4:2:2, which the encoders do not take.
      deviceInput: `vapostproc ! video/x-raw(memory:${gives}),format=NV12`,
    },
    {
      names: /^vaapi.*enc$/,
      tuning: ({ keyframeInterval }) => ({
        "rate-control": "cbr",
        "keyframe-period": keyframeInterval,
        "max-bframes": 0,
      }),
      bitrate: inKilobits,
    },
  ],
  decoders: [{ element: "vah264dec", gives }, { element: "vah265dec", gives }, { element: "vajpegdec", gives }],
  converters: [{ element: "vapostproc", gives }],
};
