import { untilAborted } from "../../base/time.ts";
import type { SerialEndpoint } from "../../config/mavlink.ts";
import { SerialPort } from "../../native/serial/port.ts";
import type { Transport } from "./link.ts";
import { serveStream } from "./stream.ts";

/** Opens a serial port, and serves the one peer at its other end. */
export function serialTransport({ path, baud }: SerialEndpoint): Transport {
  return async (link, signal) => {
    await using port = await SerialPort.open(path, baud);
    link.opened();
    const wire = { address: path, baud, fixed: true, write: (bytes: Uint8Array) => port.write(bytes) };
    await untilAborted(serveStream(link, wire, () => port.read()), signal);
  };
}
