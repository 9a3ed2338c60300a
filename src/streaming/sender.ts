import type { Log } from "../base/log.ts";
import { hideSecrets } from "../base/secrets.ts";
import { pause, untilAborted, within } from "../base/time.ts";
import type { Output } from "../model/stream.ts";
import { Inlet, monotonicNs, Pipeline } from "../native/mod.ts";
import { sendQueueOf } from "../native/gstreamer/send-queue.ts";
import type { Branch } from "../pipeline/fanout.ts";
import { failureText, retire } from "../pipeline/lifetime.ts";
import type { OpenOutput, OutputKind } from "../plugin/streaming.ts";
import { LinkGauge } from "./link-gauge.ts";
import type { LiveStream } from "./live-stream.ts";
import { BUILT_IN_OUTPUTS, explainOutputFailure } from "./output-kinds.ts";
import { RECEIVER_INLET } from "./payload.ts";

const RETRY_MS = 2000;
const CHECK_MS = 500;
const START_TIMEOUT_MS = 10_000;
/** So many checks with new frames and no progress end an attempt. */
const MAX_MISSES = 12;
/** Muxers want times that start near zero, and frames in flight are a little older than the pipeline. */
const HEAD_START_NS = 2_000_000_000n;

type Status = Pick<Output, "state" | "reason">;

export interface SenderSetup {
  url: URL;
  /** Throws if there is none for the URL. */
  kind(): OutputKind;
  camera: string;
  stream: LiveStream;
  log: Log;
  onChange(): void;
}

/** Sends a live stream to one output, and tries again without end when that fails. */
export class Sender implements AsyncDisposable {
  status: Status = { state: "waiting", reason: "starting" };
  /** Of the present attempt. */
  files: OpenOutput["files"];
  readonly #stop = new AbortController();
  readonly #finished: Promise<void>;
  #stopping: Promise<void> = Promise.resolve();

  constructor(private readonly setup: SenderSetup) {
    this.#finished = this.#supervise();
  }

  [Symbol.asyncDispose](): Promise<void> {
    this.#stop.abort();
    return this.#finished;
  }

  async #supervise(): Promise<void> {
    const { signal } = this.#stop;
    using _hold = this.setup.stream.hold();
    while (!signal.aborted) {
      try {
        // A pipeline that is stuck holds a thread, so no second one is begun beside it.
        await untilAborted(this.#stopping, signal);
        await this.#send();
      } catch (error) {
        if (signal.aborted) return;
        const reason = hideSecrets(explainOutputFailure(failureText(error), this.setup.url));
        this.#report({ state: "error", reason });
        await pause(RETRY_MS, signal);
      }
    }
  }

  /** Returns when it is stopped, or must be built anew for other video. */
  async #send(): Promise<void> {
    const { url, camera, stream } = this.setup;
    const [{ codec }, kind] = [stream, this.setup.kind()];
    if (kind.codecs && !kind.codecs.includes(codec)) {
      throw new Error(`${url.protocol} carries only ${kind.codecs.join(" and ")}, and the stream is ${codec}`);
    }
    const guarded = <T>(what: string, work: () => T | Promise<T>) =>
      untilAborted(within(START_TIMEOUT_MS, what, work), this.#stop.signal);
    await using owned = new AsyncDisposableStack();
    const output = await within(START_TIMEOUT_MS, "opening", () => kind.open({ url: new URL(url), codec, camera }));
    owned.defer(() => within(RETRY_MS, "closing", () => output.close?.()).catch(() => {}));
    const pipeline = await Pipeline.parse(`${RECEIVER_INLET} ! ${output.description}`);
    owned.defer(async () => {
      this.files = undefined;
      this.#stopping = pipeline[Symbol.asyncDispose]();
      await retire(pipeline);
    });
    await guarded("preparing", () => output.attach?.(pipeline));
    const inlet = owned.use(new Inlet(pipeline));
    if (codec === "mjpeg") inlet.preferNewest();
    const baseNs = monotonicNs() - HEAD_START_NS;
    pipeline.anchor(baseNs);
    inlet.setOffset(-baseNs);
    await guarded("connecting", () => pipeline.setState("playing"));
    if (codec !== stream.codec || this.#stop.signal.aborted) return;
    this.files = output.files;

    const over = new AbortController();
    const stop = () => over.abort();
    this.#stop.signal.addEventListener("abort", stop);
    owned.defer(() => this.#stop.signal.removeEventListener("abort", stop));
    let failure: Error | undefined;
    pipeline.ended.then((error) => over.abort(failure = error ?? new Error("it ended")));
    const gauge = kind === BUILT_IN_OUTPUTS.udp ? gaugeUdp(pipeline, inlet, owned) : undefined;
    const branch = owned.use(stream.join({ kind: "output", inlet, gauge, onCodecChange: stop }));
    const meter = owned.use(pipeline.element("taken"));
    const progress = () => output.progress?.(pipeline) ?? Number(meter.getStructure("stats")!.fields["num-buffers"]);
    await this.#watch(branch, progress, output.seamless ?? false, over.signal);
    if (failure) throw failure;
  }

  async #watch(branch: Branch, progress: () => number, seamless: boolean, signal: AbortSignal): Promise<void> {
    let first = branch.feed;
    let [sent, frames, misses, hits] = [0, 0, 0, 0];
    while (await pause(CHECK_MS, signal), !signal.aborted) {
      const { feed } = branch;
      if (!seamless && feed && (first ??= feed) !== feed) return;
      const [nowSent, nowFrames] = [progress(), feed?.frames ?? 0];
      misses = nowSent > sent ? 0 : misses + Number(nowFrames !== frames);
      // A sink takes its first few frames before it has connected.
      if (nowSent > sent && ++hits > Number(!seamless)) this.#report({ state: "sending", reason: null });
      else if (!feed) this.#report({ state: "waiting", reason: "the camera gives no video" });
      if (misses > MAX_MISSES) {
        throw new Error(`nothing can be sent to ${this.setup.url.host || "it"}; is it reachable?`);
      }
      [sent, frames] = [nowSent, nowFrames];
    }
  }

  #report(status: Status): void {
    if (status.state === this.status.state && status.reason === this.status.reason) return;
    this.status = status;
    if (status.state === "error") this.setup.log.warn(`${status.reason} (retrying every ${RETRY_MS / 1000} s)`);
    else this.setup.log.debug(status.reason ?? status.state);
    this.setup.onChange();
  }
}

function gaugeUdp(pipeline: Pipeline, inlet: Inlet, owned: AsyncDisposableStack): LinkGauge {
  using sink = pipeline.element("sink");
  const queue = owned.use(sendQueueOf(sink));
  const gauge = owned.use(new LinkGauge(pipeline, inlet));
  gauge.watch({ queue });
  return gauge;
}
