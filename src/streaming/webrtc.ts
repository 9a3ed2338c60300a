import { isLoopback, isWildcard } from "../base/address.ts";
import { Refusal } from "../base/errors.ts";
import type { Log } from "../base/log.ts";
import { ElementFactory, MissingPackageError } from "../native/mod.ts";
import { failureText } from "../pipeline/lifetime.ts";
import type { Watchable } from "./live-stream.ts";
import { WEBRTC_ELEMENTS } from "./payload.ts";
import { readOffer } from "./sdp.ts";
import { WebRtcViewer } from "./webrtc-viewer.ts";

/** Each viewer has a pipeline, with about ten threads, and encrypts its own copy of the video. */
const MAX_WEBRTC_VIEWERS = 16;

/** The address and the UDP ports that WebRTC may use. */
export interface WebRtcOptions {
  /** The IP address on which HTTP listens. WebRTC uses no other. */
  host: string;
  ports?: { min: number; max: number };
}

let prepared: Promise<unknown> | undefined;

/** Does ahead of time what would keep the first viewer waiting. It never rejects: that viewer is told what is missing. */
export function prepareWebRtc(): Promise<unknown> {
  // The first DTLS element makes the process's certificate, and every other loads its plugin.
  prepared ??= Promise.allSettled(["dtlsdec", ...WEBRTC_ELEMENTS].map(async (name) => {
    using factory = ElementFactory.require(name);
    if (name === "dtlsdec") (await factory.create())[Symbol.dispose]();
    else await factory.load();
  }));
  return prepared;
}

/** The WebRTC viewers of all cameras. */
export class WebRtcService implements AsyncDisposable {
  readonly #sessions = new Map<string, { camera: string; viewer: WebRtcViewer }>();
  readonly #told = new WeakMap<Watchable, string>();
  #stopped = false;

  constructor(private readonly options: WebRtcOptions, private readonly log: Log) {}

  /** Answers an offer that came from the address `client`. */
  async open(camera: Watchable, sdp: string, client: string): Promise<{ session: string; answer: string }> {
    const offer = readOffer(sdp);
    if (this.#stopped) throw new Refusal("unavailable", "the server is stopping");
    if (this.#sessions.size >= MAX_WEBRTC_VIEWERS) {
      throw new Refusal("limit", `the limit is ${MAX_WEBRTC_VIEWERS} WebRTC viewers`);
    }
    const session = crypto.randomUUID();
    const log = this.log.child(`camera "${camera.id}"`).child("webrtc");
    try {
      for (const name of WEBRTC_ELEMENTS) ElementFactory.require(name)[Symbol.dispose]();
      const viewer = new WebRtcViewer({
        stream: camera.stream,
        offer,
        ice: { addresses: this.#addressesFor(client), ports: this.options.ports },
        client,
        log,
        onOwnEncoder: (reason) => {
          if (this.#told.get(camera) !== reason) log.info(`encoding anew for browsers, since ${reason}`);
          this.#told.set(camera, reason);
        },
        onEnd: () => this.#sessions.delete(session),
      });
      this.#sessions.set(session, { camera: camera.id, viewer });
      return { session, answer: await viewer.answer };
    } catch (cause) {
      if (cause instanceof Refusal) throw cause;
      const kind = cause instanceof MissingPackageError ? "unsupported" : "unavailable";
      throw new Refusal(kind, `WebRTC cannot start: ${failureText(cause)}`, { cause });
    }
  }

  viewer(cameraId: string, session: string): WebRtcViewer {
    const found = this.#sessions.get(session);
    if (found?.camera === cameraId) return found.viewer;
    throw new Refusal("not_found", `camera "${cameraId}" has no such WebRTC session; it may have ended`);
  }

  viewersOf(cameraId: string): WebRtcViewer[] {
    return [...this.#sessions.values()].filter(({ camera }) => camera === cameraId).map(({ viewer }) => viewer);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#stopped = true;
    await Promise.all([...this.#sessions.values()].map(({ viewer }) => viewer.end("the server is stopping")));
  }

  /** Read for each viewer, since a drone's radios come and go. */
  #addressesFor(client: string): string[] {
    const { host } = this.options;
    if (!isWildcard(host)) return [host];
    const addresses = Deno.networkInterfaces()
      .filter(({ family, address }) => family === "IPv4" || host === "::" && !address.startsWith("fe80:"))
      .map(({ address }) => address).filter((address) => isLoopback(client) || !isLoopback(address));
    // Given none, libnice would choose its own.
    if (addresses.length === 0) throw new Refusal("unavailable", "this machine has no address that WebRTC can use");
    return [...new Set(addresses)];
  }
}
