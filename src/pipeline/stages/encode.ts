import type { EncoderChoice } from "../encoder-choice.ts";
import { liveBitrate, SOFTWARE_ENCODERS } from "../encoders.ts";
import { type Frames, isGrey } from "../frames.ts";
import { takesMemory } from "../hardware.ts";
import { type Profile, profileKey } from "../profile.ts";
import type { Candidate, Job } from "../step.ts";
import { describeRate } from "./scale.ts";

/** Encodes frames that have the profile's size. The bitrate changes while it runs, if the encoder can do that. */
export function encodeJob(input: Frames, profile: Profile, encoders: EncoderChoice): Job {
  const { codec, fps, bitrateKbps } = profile;
  const software = SOFTWARE_ENCODERS[codec];
  const installed = encoders.candidates(codec);
  // Where no software encoder is installed, the last resort is one whose failure names its package.
  const lastResort = installed.some((name) => software.includes(name)) ? [] : software.slice(0, 1);
  const names = new Set([...profile.encoder ? [profile.encoder] : [], ...installed, ...lastResort]);
  const conversion = [...describeRate(input, fps), ...input.memory ? [] : describeColours(input)];
  const candidateFor = (name: string): Candidate => ({
    name,
    output: { ...input, encoding: codec === "mjpeg" ? "jpeg" : codec, pixel_format: undefined, memory: undefined, fps },
    variant: profile.baseline ? "baseline" : undefined,
    takesDeviceMemory: takesMemory(name, input.memory),
    isNamed: name === profile.encoder,
    describe: async () => [...conversion, await encoders.describe(name, profile, input.memory)].join(" ! "),
    // A software encoder's trial would only delay the first picture.
    trial: software.includes(name) ? undefined : () => encoders.trial(name, profile),
    tuner: { element: "encoder", properties: (changesLive) => liveBitrate(name, bitrateKbps, changesLive) },
  });
  return {
    kind: "encode",
    input,
    settings: [profileKey({ ...profile, bitrateKbps: 0 }), describeRate(input, fps)],
    tuning: bitrateKbps,
    candidates: [...names].map(candidateFor),
  };
}

function describeColours(input: Frames): string[] {
  // Straight to YUV, grey would keep its full range, and players would clip its shadows and highlights.
  return isGrey(input) ? ["videoconvert", "video/x-raw,format=BGRx", "videoconvert"] : ["videoconvert"];
}
