import { MAX_FRAME_BYTES } from "../wire/frame.ts";
import { Splitter } from "../wire/splitter.ts";
import type { Link } from "./link.ts";
import type { Wire } from "./peer.ts";

const PATIENCE_MS = 100;

/** Serves a peer whose frames come as a stream of bytes, until `read` gives null or throws. */
export async function serveStream(link: Link, wire: Wire, read: () => Promise<Uint8Array | null>): Promise<void> {
  const peer = link.join(wire);
  const splitter = new Splitter((bytes) => link.skipped(bytes), link.takesUnknown);
  // Noise that looks like the beginning of a long frame holds up the frames behind it for only this long.
  const patienceMs = PATIENCE_MS + (wire.baud ? MAX_FRAME_BYTES * 10_000 / wire.baud : 0);
  let timer: ReturnType<typeof setTimeout> | undefined;
  const flush = () => {
    clearTimeout(timer);
    timer = undefined;
    link.receive(splitter.flush(), () => peer, peer);
  };
  try {
    while (true) {
      const chunk = await read();
      if (!chunk) break;
      const frames = splitter.push(chunk);
      link.receive(frames, () => peer, peer);
      if (frames.length > 0 || splitter.waitingBytes === 0) {
        clearTimeout(timer);
        timer = undefined;
      }
      if (splitter.waitingBytes > 0) timer ??= setTimeout(flush, patienceMs);
    }
    flush();
  } finally {
    clearTimeout(timer);
    link.leave(peer);
  }
}
