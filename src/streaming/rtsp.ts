import * as v from "valibot";
import { type Address, listenError } from "../base/address.ts";
import { explainIssues } from "../base/issues.ts";
import type { Log } from "../base/log.ts";
import type { CameraState } from "../client/camera.ts";
import { profileEntries } from "../client/stream.ts";
import { Inlet, type RtspMediaPlan, type RtspRequest, RtspServer } from "../native/mod.ts";
import type { FurtherSize, LiveStream } from "./live-stream.ts";
import { describePayloader, loadRtpElements } from "./payload.ts";

export const MAX_VIEWERS = 64;
/** Each costs an encoder, and anyone who may watch can ask for one. */
export const MAX_FURTHER_SIZES = 3;
/** A viewer may have a small source enlarged, but only up to this many pixels on a side. */
const MAX_ENLARGED_SIDE = 1920;

const STATUS = { badRequest: 400, notFound: 404, notEnoughBandwidth: 453, unavailable: 503 };

const Query = v.object({ width: v.optional(profileEntries.width), height: v.optional(profileEntries.height) });

/** What the RTSP service needs of a camera. */
export interface Streamable {
  readonly state: CameraState;
  readonly stream: LiveStream;
}

export interface RtspOptions {
  listen: Address;
  credentials?: { username: string; password: string };
}

/** Serves each camera's live stream under its paths. */
export class RtspService implements AsyncDisposable {
  readonly #log: Log;
  readonly #mounts = new Map<string, { camera: Streamable; mount: Disposable }>();
  #server!: RtspServer;
  #viewers = 0;
  #lastRefusal = "";

  private constructor(log: Log) {
    this.#log = log;
  }

  static async start({ listen, credentials }: RtspOptions, log: Log): Promise<RtspService> {
    await loadRtpElements();
    const service = new RtspService(log);
    service.#server = await RtspServer.start({
      ...listen,
      credentials,
      maxThreads: MAX_VIEWERS,
      plan: (request) => service.#plan(request),
    }).catch((error) => {
      throw error?.name === "NativeError" ? listenError("rtsp", listen, error) : error;
    });
    return service;
  }

  get port(): number {
    return this.#server.port;
  }

  /** Serves exactly these names. Those who watch under a name that goes are not disturbed. */
  publish(cameras: Map<string, Streamable>): void {
    for (const [name, { camera, mount }] of this.#mounts) {
      if (cameras.get(name) === camera) continue;
      mount[Symbol.dispose]();
      this.#mounts.delete(name);
    }
    for (const [name, camera] of cameras) {
      if (!this.#mounts.has(name)) this.#mounts.set(name, { camera, mount: this.#server.mount(`/${name}`) });
    }
  }

  [Symbol.asyncDispose](): Promise<void> {
    this.publish(new Map());
    return this.#server[Symbol.asyncDispose]();
  }

  #plan({ path, query }: RtspRequest): RtspMediaPlan | number {
    const camera = this.#mounts.get(path.split("/")[1] ?? "")?.camera;
    if (!camera || !/^\/[^/]+(\/(stream=\d+)?)?$/.test(path)) return STATUS.notFound;
    const { stream, state } = camera;
    const refuse = (status: number, problem: string) => {
      // RTSP has no room for the reason, and players try again and again.
      const message = `refused a viewer of ${path}: ${problem}`;
      if (message !== this.#lastRefusal) this.#log.warn(this.#lastRefusal = message);
      return status;
    };
    const size = readSize(query, stream);
    if (typeof size === "string") return refuse(STATUS.badRequest, size);
    if (state === "offline" || state === "error") return refuse(STATUS.unavailable, "the camera is not ready");
    if (this.#viewers >= MAX_VIEWERS) return refuse(STATUS.notEnoughBandwidth, `the limit is ${MAX_VIEWERS} viewers`);
    if (stream.furtherSizesWith(size) > MAX_FURTHER_SIZES) {
      return refuse(STATUS.notEnoughBandwidth, `the limit is ${MAX_FURTHER_SIZES} further sizes of one camera`);
    }
    const { codec } = stream;
    return {
      description: describePayloader(codec),
      opened: (bin, hangUp) => {
        const owned = new DisposableStack();
        const inlet = owned.use(new Inlet(bin));
        // The codec may have changed since the description was made.
        const current = stream.codec === codec;
        if (current) owned.use(stream.join({ kind: "viewer", inlet, size, onCodecChange: hangUp }));
        this.#viewers++;
        owned.defer(() => this.#viewers--);
        return { playing: () => void (stream.codec === codec || hangUp()), [Symbol.dispose]: () => owned.dispose() };
      },
    };
  }
}

/** The size that a query asks for, if any, or else what is wrong with it. Players add keys of their own. */
function readSize(query: string, stream: LiveStream): FurtherSize | undefined | string {
  // Players that skip DESCRIBE append the stream's name to the whole URL.
  const parameters = [...new URLSearchParams(query.replace(/\/(stream=\d+)?$/, ""))];
  const typed = parameters.map(([key, text]) => [key, /^\d{1,9}$/.test(text) ? Number(text) : text]);
  const result = v.safeParse(Query, Object.fromEntries(typed));
  if (!result.success) {
    return explainIssues(Query, result.issues).map(({ path, problem }) => `${path}: ${problem}`).join("; ");
  }
  const { width = 0, height = 0 } = result.output;
  const limit = Math.max(MAX_ENLARGED_SIDE, stream.sourceMode?.width ?? 0, stream.sourceMode?.height ?? 0);
  if (Math.max(width, height) > limit) return `a side may have at most ${limit} pixels; got ${Math.max(width, height)}`;
  return width || height ? result.output : undefined;
}
