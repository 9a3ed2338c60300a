import { type Board, inBits } from "./board.ts";

const gives = "NVMM";
const TO_ENCODER = `nvvidconv ! video/x-raw(memory:${gives}),format=NV12`;

/** NVIDIA's Jetson boards. */
export const JETSON: Board = {
  encoders: [{
    names: /^nvv4l2.*enc$/,
    tuning: ({ keyframeInterval }) => ({
      iframeinterval: keyframeInterval,
      idrinterval: keyframeInterval,
      "insert-sps-pps": true,
      "maxperf-enable": true,
      "poc-type": 2,
    }),
    bitrate: inBits,
    retunes: true,
    input: TO_ENCODER,
    deviceInput: TO_ENCODER,
  }],
  decoders: [{ element: "nvv4l2decoder", gives, properties: { jpeg: { mjpeg: true } } }],
  converters: [{ element: "nvvidconv", gives }],
};
