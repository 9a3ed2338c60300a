import { api, cameraPath, token } from "../state/api.ts";
import type { OnFrames } from "./meter.ts";

const GOODBYE_MS = 1000;

/** Plays a camera by WHEP until `signal` aborts. It rejects when the connection cannot be made, or ends. */
export async function playWebRtc(
  camera: string,
  video: HTMLVideoElement,
  signal: AbortSignal,
  onFrames: OnFrames,
): Promise<void> {
  const peer = new RTCPeerConnection({ bundlePolicy: "max-bundle" });
  let session: string | null = null;
  let left = false;
  // The server is told first, since a peer that closes ends the session by itself, and the request would then fail.
  const leave = () => {
    if (!session) {
      if (!left) peer.close();
      return;
    }
    left = true;
    // Not through the client, since this request must outlive the page.
    const headers = token ? { authorization: `Bearer ${token}` } : undefined;
    fetch(session, { method: "DELETE", headers, keepalive: true }).catch(() => {}).then(() => peer.close());
    setTimeout(() => peer.close(), GOODBYE_MS);
    session = null;
  };
  signal.addEventListener("abort", leave);
  try {
    const { receiver } = peer.addTransceiver("video", { direction: "recvonly" });
    receiver.jitterBufferTarget = 0;
    // The server learns our address from our checks, so the offer need not wait for candidates.
    await peer.setLocalDescription();
    // This request is never aborted: the server may have made the session, and only its reply tells how to end that.
    const reply = await api.request(cameraPath(camera, "whep"), {
      method: "POST",
      headers: { "content-type": "application/sdp" },
      body: peer.localDescription!.sdp,
    });
    session = reply.headers.get("location");
    const sdp = await reply.text();
    if (signal.aborted) return;
    await peer.setRemoteDescription({ type: "answer", sdp });
    video.srcObject = new MediaStream([receiver.track]);
    video.play().catch(() => {});
    await watch(peer, signal, onFrames).catch((error) => {
      // The server has ended it, or will by itself.
      session = null;
      throw error;
    });
  } finally {
    signal.removeEventListener("abort", leave);
    leave();
  }
}

/**
 * Reports frames until the connection ends. It goes by the decoder's count, since a browser does not present the frames
 * of a video that is out of sight.
 */
async function watch(peer: RTCPeerConnection, signal: AbortSignal, onFrames: OnFrames): Promise<void> {
  const { receiver } = peer.getTransceivers()[0]!;
  let decoded = 0;
  let received = 0;
  while (!signal.aborted) {
    if (peer.connectionState === "failed" || receiver.transport?.state === "closed") {
      throw new Error("the WebRTC connection ended");
    }
    (await receiver.getStats()).forEach(({ type, framesDecoded, bytesReceived }) => {
      if (type !== "inbound-rtp" || !(framesDecoded > decoded) || signal.aborted) return;
      onFrames({ via: "WebRTC", frames: framesDecoded - decoded, bytes: bytesReceived - received });
      decoded = framesDecoded;
      received = bytesReceived;
    });
    await new Promise((resolve) => setTimeout(resolve, decoded ? 400 : 25));
  }
}
