import type { Board } from "./board.ts";

/** The Raspberry Pi, and other boards whose codecs are V4L2 memory-to-memory devices. */
export const V4L2: Board = {
  encoders: [{
    names: /^v4l2.*enc$/,
    tuning: ({ bitrateKbps, keyframeInterval: period }) => ({
      "extra-controls": `controls,video_bitrate=${bitrateKbps * 1000},video_gop_size=${period},` +
        `h264_i_frame_period=${period},video_b_frames=0,repeat_sequence_header=1`,
    }),
    quality: (quality) => ({ "extra-controls": `controls,compression_quality=${quality}` }),
    bitrate: (kbps) => ({ "extra-controls": `controls,video_bitrate=${kbps * 1000}` }),
    retunes: true,
    // Left to itself, negotiation picks level 1, which the Raspberry Pi's encoder then refuses.
    output: ({ codec, width = 0, height = 0, fps }) =>
      codec === "h264" ? `,level=(string)${width * height * fps > 1920 * 1088 * 30 ? "4.2" : "4"}` : "",
  }],
  decoders: [{ element: "v4l2h264dec" }, { element: "v4l2h265dec" }, { element: "v4l2jpegdec" }],
  converters: [{ element: "v4l2convert" }],
};
