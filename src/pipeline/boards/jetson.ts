import { type Board, inBits, RATE_BUFFER_MS } from "./board.ts";

const gives = "NVMM";
const TO_ENCODER = `nvvidconv ! video/x-raw(memory:${gives}),format=NV12`;

/** NVIDIA's Jetson boards. */
export const JETSON: Board = {
  encoders: [{
    names: /^nvv4l2.*enc$/,
    tuning: ({ bitrateKbps, keyframeInterval }) => ({
      iframeinterval: keyframeInterval,
      idrinterval: keyframeInterval,
      "insert-sps-pps": true,
      "maxperf-enable": true,
      "poc-type": 2,
      // In bits. The encoder reads it only as it starts.
      "vbv-size": bitrateKbps * RATE_BUFFER_MS,
    }),
    bitrate: inBits,
    retunes: true,
    keyframe: { signal: "force-IDR" },
    baseline: { profile: 0 },
    input: TO_ENCODER,
    deviceInput: TO_ENCODER,
  }],
  decoders: [{ element: "nvv4l2decoder", gives, properties: { jpeg: { mjpeg: true } } }],
  converters: [{ element: "nvvidconv", gives }],
};
