import { Child } from "../child.ts";
import { describeEncoding, describeSource } from "../workload.ts";
import type { StartServer } from "./server.ts";

/** Stock gst-rtsp-server. */
export const startPeer: StartServer = async ({ workload, programs, cleanup }) => {
  const launchLine = `( ${describeSource(workload)} ! ${describeEncoding(workload)} ! rtph264pay name=pay0 pt=96 )`;
  const args = [launchLine, workload.tunedPeer ? "tuned" : "stock"];
  const process = cleanup.use(new Child("the peer", programs.peer, args, programs.env));
  const port = await process.waitFor("port", () => process.lines[0]);
  return { process, rtspUrl: `rtsp://127.0.0.1:${port}/bench` };
};
