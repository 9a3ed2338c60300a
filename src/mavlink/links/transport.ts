import type { Endpoint } from "../../config/mavlink.ts";
import type { Transport } from "./link.ts";
import { serialTransport } from "./serial.ts";
import { tcpClient, tcpServer } from "./tcp.ts";
import { udpTransport } from "./udp.ts";

/** Chooses the transport that serves an endpoint's kind. */
export function transportFor(endpoint: Endpoint): Transport {
  switch (endpoint.kind) {
    case "serial":
      return serialTransport(endpoint);
    case "tcpin":
      return tcpServer(endpoint);
    case "tcpout":
      return tcpClient(endpoint);
    default:
      return udpTransport(endpoint);
  }
}
