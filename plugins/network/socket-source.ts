// Hands a socket, whose first packets have told what it carries, to the element that reads all of it from then on.
import { describeElement, type Socket } from "drone-camera-manager/native";
import type { DescribedVideo } from "drone-camera-manager/plugin";

const SOURCE = "network_socket";
/** So many packets are judged at a time, so that a flood of others cannot hold the event loop. */
export const MAX_PACKETS_AT_ONCE = 256;

/** The element that reads a UDP socket. */
export function describeUdpSource(caps: string): string {
  const asItIs = { "close-socket": false, "auto-multicast": false };
  return describeElement("udpsrc", { name: SOURCE, ...asItIs, "retrieve-sender-address": false, caps });
}

/** The element that reads a TCP connection. */
export function describeTcpSource(): string {
  return describeElement("socketsrc", { name: SOURCE, "do-timestamp": true, blocksize: 16 * 1024 });
}

/** Makes the video, whose description begins with one of those elements, read that socket. */
export function feedFrom(socket: Socket, video: DescribedVideo): DescribedVideo {
  return {
    description: video.description,
    attach(elements) {
      using source = elements.pipeline.element(SOURCE);
      socket.feed(source);
      return video.attach?.(elements);
    },
  };
}

/** Drops datagrams until `judge` makes something of one, which then stays in the socket. */
export function firstDatagram<T>(socket: Socket, judge: (datagram: Uint8Array) => T | undefined): T | undefined {
  for (let count = 0; count < MAX_PACKETS_AT_ONCE; count++) {
    const datagram = socket.peek();
    if (datagram?.length === 0) return undefined;
    const found = datagram && judge(datagram);
    if (found !== undefined) return found;
    socket.read(1);
  }
  return undefined;
}
