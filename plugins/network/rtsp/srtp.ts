// A camera that encrypts each packet, with keys that are exchanged by MIKEY. Only GStreamer's own client does that.
import type { DescribedVideo } from "drone-camera-manager/plugin";

/** The camera's video is SRTP. */
export class SrtpError extends Error {}

/** Plays such a camera through `rtspsrc`, which has none of this plugin's patience with other faults. */
export function srtpVideo(url: URL, transport: string, latencyMs: number | undefined): DescribedVideo {
  const decode = (text: string) => new URLSearchParams(`x=${text.replace(/[+&]/g, encodeURIComponent)}`).get("x")!;
  const settings = {
    // The password is kept out of the location, which GStreamer repeats in its errors.
    location: Object.assign(new URL(url), { username: "", password: "" }).href,
    ...url.username && { "user-id": decode(url.username), "user-pw": decode(url.password) },
    protocols: transport === "multicast" ? "udp-mcast" : transport,
    latency: latencyMs ?? (transport === "tcp" ? 0 : 20),
  };
  return {
    description: "rtspsrc name=rtsp tcp-timeout=5000000 ! application/x-rtp,media=video ! parsebin",
    attach: (elements) => elements.set("rtsp", settings),
  };
}
