// The ways by which an RTSP camera's packets can come, and the `Transport` header that agrees on one.
import type { UdpSocket } from "drone-camera-manager/native";
import type { Native } from "../receiver.ts";

/** In the order in which they are tried. */
export const TRANSPORTS = ["tcp", "udp", "multicast"] as const;
/** A way for packets to come. */
export type Transport = typeof TRANSPORTS[number];

const MAX_PORT_ATTEMPTS = 50;

/** What a camera has chosen. A field is undefined if it does not say. */
export interface Chosen {
  transport?: Transport;
  channel?: number;
  /** Where the camera takes RTP and RTCP. */
  serverPorts?: [number, number];
  group?: string;
  groupPort?: number;
}

/** The sockets of one track. */
export interface Ports {
  rtp: UdpSocket;
  rtcp: UdpSocket;
}

/** Reads the header of a reply to SETUP, whose fields may come in any order and any case. */
export function parseTransport(header: string): Chosen {
  const [protocol = "", ...rest] = header.toLowerCase().split(",")[0]!.split(";").map((field) => field.trim());
  const fields = new Map(
    rest.map((field) => field.split("=", 2).map((it) => it.trim()) as [string, string | undefined]),
  );
  const range = (name: string, min: number, max: number) =>
    (fields.get(name) ?? "").split("-").map((it) => parseInt(it)).filter((it) => it >= min && it <= max);
  const [channel] = range("interleaved", 0, 255);
  const [rtp, rtcp] = range("server_port", 1, 65534);
  let transport: Transport | undefined;
  if (protocol.endsWith("/tcp") || (channel !== undefined && !rtp)) transport = "tcp";
  else if (fields.has("multicast")) transport = "multicast";
  else if (protocol) transport = "udp";
  return {
    transport,
    channel,
    serverPorts: rtp ? [rtp, rtcp ?? rtp + 1] : undefined,
    group: fields.get("destination"),
    groupPort: range("port", 1, 65535)[0],
  };
}

/** Binds an even port and the next one, in the family of the camera's address. */
export function bindPorts(native: Native, peer: string, owned: DisposableStack): Ports {
  const any = peer.includes(":") ? "::" : "0.0.0.0";
  for (let attempt = 0; attempt < MAX_PORT_ATTEMPTS; attempt++) {
    using pair = new DisposableStack();
    const first = pair.use(native.UdpSocket.listen(any, 0));
    try {
      const second = pair.use(native.UdpSocket.listen(any, first.port ^ 1));
      owned.use(pair.move());
      return first.port % 2 === 0 ? { rtp: first, rtcp: second } : { rtp: second, rtcp: first };
    } catch (error) {
      if (native.NativeError.behind(error)?.errno !== "EADDRINUSE") throw error;
    }
  }
  throw new Error("no two neighbouring UDP ports are free");
}

/** Whether the text is the address of a multicast group. */
export function isGroup(address: string): boolean {
  return /^(22[4-9]|23\d)(\.\d{1,3}){3}$|^ff[\da-f]{2}:[\da-f:]+$/i.test(address);
}
