import { describeEncoder } from "../../src/pipeline/encoders.ts";
import { Child } from "../child.ts";
import { describeSource, ENCODER, KEYFRAME_INTERVAL_S } from "../workload.ts";
import type { StartServer } from "./server.ts";

/** Stock gst-rtsp-server, with the very encoder description that the product uses. */
export const startPeer: StartServer = async ({ workload, programs, cleanup }) => {
  const { fps, bitrateKbps, tunedPeer } = workload;
  const keyframeInterval = KEYFRAME_INTERVAL_S * fps;
  const encoder = describeEncoder(ENCODER, { codec: "h264", bitrateKbps, keyframeInterval, fps });
  const launchLine = `( ${describeSource(workload)} ! ${encoder} ! rtph264pay name=pay0 pt=96 )`;
  const args = [launchLine, tunedPeer ? "tuned" : "stock"];
  const process = cleanup.use(new Child("the peer", programs.peer, args, programs.env));
  const port = await process.waitFor("port", () => process.lines[0]);
  return { process, rtspUrl: `rtsp://127.0.0.1:${port}/bench` };
};
