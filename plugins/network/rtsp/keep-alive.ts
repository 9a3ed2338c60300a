// Tells a camera that its session is still wanted.
import type { FrameQueue } from "drone-camera-manager/native";
import type { DescribedVideo, LiveElements } from "drone-camera-manager/plugin";
import { isSuccess } from "../dial.ts";
import { bytesOf, type Head, headerOf, parseHead } from "../head.ts";
import { Deadline, type Native, poll } from "../receiver.ts";
import type { Dialogue } from "./dialogue.ts";
import type { Ports } from "./transport.ts";

const TICK_MS = 250;
const REPORT_EVERY_MS = 5000;
/** Some cameras want a request more often than the timeout that they state, or fail to state it. */
const MAX_INTERVAL_MS = 20_000;
const REPLY_TIMEOUT_MS = 2000;
/** A reply is looked for among this many reads of the connection at a time, and older ones are dropped. */
const MAX_OVERHEARD_READS = 256;
const REPLY_START = bytesOf("RTSP/1.0 ");
/** An RTCP receiver report on no source, with the name that must follow it. */
const REPORT = Uint8Array.of(
  0x80,
  201,
  0,
  1,
  0x63,
  0x61,
  0x6d,
  0x73,
  0x81,
  202,
  0,
  2,
  0x63,
  0x61,
  0x6d,
  0x73,
  1,
  1,
  45,
  0,
);
/** An RTP packet with no payload, which opens a firewall for those that come back. */
const EMPTY_PACKET = Uint8Array.of(0x80, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0);

/** The requests and RTCP reports of one session. A failure ends nothing: only the video's silence does. */
export class KeepAlive implements AsyncDisposable {
  readonly #stop = new AbortController();
  #method = "OPTIONS";
  #running: Promise<void> | undefined;
  #report: (() => void) | undefined;
  #overheard: { queue: FrameQueue; elements: LiveElements } | undefined;

  constructor(private readonly native: Native) {}

  /** Takes the reply to OPTIONS. GET_PARAMETER is preferred, since some cameras do not count OPTIONS. */
  offer(reply: Head): void {
    this.#method = /GET_PARAMETER/.test(headerOf(reply, "public") ?? "") ? "GET_PARAMETER" : "OPTIONS";
  }

  /** Sends reports over UDP, the first at once. */
  reportTo({ rtp, rtcp }: Ports, peer: string, [rtpPort, rtcpPort]: [number, number]): void {
    rtp.send(EMPTY_PACKET, peer, rtpPort);
    this.#report = () => rtcp.send(REPORT, peer, rtcpPort);
    this.#report();
  }

  /**
   * Adds a tap to the element that reads the connection. It is open only from a request to its reply, which may bring a
   * new nonce or refuse the method, and gives JavaScript a copy for which the video does not wait.
   */
  overhear(source: string): DescribedVideo {
    // The end of the stream must pass, or the pipeline would not report it.
    const valve = "valve name=rtsp_tap drop=true drop-mode=forward-sticky-events";
    const queue = `${this.native.FrameQueue.describe(MAX_OVERHEARD_READS, "rtsp_replies")} drop=true wait-on-eos=false`;
    return {
      description: `${source} ! tee name=rtsp_bytes ! ${valve} ! ${queue} rtsp_bytes.`,
      attach: (elements) => {
        this.#overheard = { queue: new this.native.FrameQueue(elements.pipeline, "rtsp_replies"), elements };
      },
    };
  }

  /** Goes on until it is disposed. */
  start(dialogue: Dialogue, url: string): void {
    this.#running = this.#run(dialogue, url).catch(() => {});
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#stop.abort();
    await this.#running;
    this.#overheard?.queue[Symbol.dispose]();
  }

  async #run(dialogue: Dialogue, url: string): Promise<void> {
    const { signal } = this.#stop;
    const intervalMs = Math.min(1000 * dialogue.timeoutS / 3, MAX_INTERVAL_MS);
    let reportMs = performance.now() + Math.min(intervalMs, REPORT_EVERY_MS);
    while (true) {
      const dueMs = performance.now() + intervalMs;
      const tick = () => {
        if (dialogue.videoChannel === undefined) answerRequests(dialogue);
        if (performance.now() >= reportMs) {
          this.#report?.();
          reportMs = performance.now() + Math.min(intervalMs, REPORT_EVERY_MS);
        }
        return performance.now() >= dueMs || undefined;
      };
      await poll(tick, signal, TICK_MS);
      using deadline = new Deadline(signal, Math.min(intervalMs, REPLY_TIMEOUT_MS), () => "no reply");
      const asking = dialogue.videoChannel === undefined
        ? dialogue.ask(this.#method, url, {}, deadline.signal)
        : this.#askAmidVideo(dialogue, url, deadline.signal);
      const reply = await asking.catch(() => undefined);
      if (reply && !isSuccess(reply) && reply.status !== 401) this.#method = "OPTIONS";
    }
  }

  async #askAmidVideo(dialogue: Dialogue, url: string, signal: AbortSignal): Promise<Head | undefined> {
    if (dialogue.session?.includes("$")) {
      // The parser of packets would take that character in a reply for the start of one. RTCP counts as a sign of life.
      dialogue.connection.send(Uint8Array.of(0x24, dialogue.videoChannel! + 1, 0, REPORT.length, ...REPORT));
      dialogue.send("OPTIONS", url, { Session: undefined });
      return undefined;
    }
    const reply = await this.#sendAndOverhear(dialogue, url, signal);
    const mayRetry = reply?.status === 401 &&
      await dialogue.login.answer(reply.headers.get("www-authenticate") ?? [], 1);
    return mayRetry ? await this.#sendAndOverhear(dialogue, url, signal) : reply;
  }

  async #sendAndOverhear(dialogue: Dialogue, url: string, signal: AbortSignal): Promise<Head | undefined> {
    if (!this.#overheard) return undefined;
    const { queue, elements } = this.#overheard;
    const finder = new ReplyFinder();
    const look = () => {
      for (let count = 0; count < MAX_OVERHEARD_READS; count++) {
        using read = queue.take();
        if (!read) return undefined;
        const reply = finder.push(read.copyBytes());
        if (reply) return reply;
      }
    };
    await elements.set("rtsp_tap", { drop: false });
    try {
      dialogue.send(this.#method, url);
      return await poll(look, signal, 20);
    } finally {
      await elements.set("rtsp_tap", { drop: true });
    }
  }
}

/** Finds the head of a reply in bytes that begin anywhere in the video. */
export class ReplyFinder {
  #rest = new Uint8Array();

  /** Takes the next bytes, and gives the head once it is whole. */
  push(more: Uint8Array): Head | undefined {
    const bytes = new Uint8Array(this.#rest.length + more.length);
    bytes.set(this.#rest);
    bytes.set(more, this.#rest.length);
    let at = bytes.indexOf(REPLY_START[0]!);
    const startsHere = () => REPLY_START.every((byte, index) => (bytes[at + index] ?? byte) === byte);
    while (at >= 0 && !startsHere()) at = bytes.indexOf(REPLY_START[0]!, at + 1);
    this.#rest = bytes.subarray(at < 0 ? bytes.length : at);
    return parseHead(this.#rest);
  }
}

function answerRequests(dialogue: Dialogue): void {
  try {
    dialogue.scan(() => undefined);
  } catch {
    // Video over UDP outlasts the connection, and the next request opens another.
    dialogue[Symbol.dispose]();
  }
}
