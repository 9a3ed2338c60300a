import type { Mode } from "../../native/mod.ts";
import type { Board } from "./board.ts";

/** The device pads rows to at most this many pixels, and a decoder pads its pictures to this many rows. */
const ALIGNMENT = { width: 64, height: 16 };

const hasPlainRows = ({ width }: Mode) => width % ALIGNMENT.width === 0;
const isUnpadded = (frames: Mode) => hasPlainRows(frames) && frames.height % ALIGNMENT.height === 0;

/** The encoder does not compare the rows of what it imports with its own, and would shear the picture. */
function imports(frames: Mode) {
  return frames.encoding !== "raw" || hasPlainRows(frames) ? { "output-io-mode": "dmabuf-import" } : undefined;
}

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
    imports,
    // Left to itself, negotiation picks level 1, which the Raspberry Pi's encoder then refuses.
    output: ({ codec, width = 0, height = 0, fps }) =>
      codec === "h264" ? `,level=(string)${width * height * fps > 1920 * 1088 * 30 ? "4.2" : "4"}` : "",
  }],
  // These elements copy padded frames into ordinary memory, since an outlet does not take padding.
  decoders: [
    { element: "v4l2h264dec", exports: isUnpadded },
    { element: "v4l2h265dec", exports: isUnpadded },
    { element: "v4l2jpegdec", exports: isUnpadded, imports },
  ],
  converters: [{ element: "v4l2convert", exports: hasPlainRows, imports }],
};
