import type { Log } from "../base/log.ts";
import { pause, untilAborted } from "../base/time.ts";
import type { Output } from "../client/stream.ts";
import type { OutputTarget } from "../config/output-url.ts";
import { describeElement, Inlet, Pipeline } from "../native/mod.ts";
import { failureText, retire } from "../pipeline/lifetime.ts";
import type { LiveStream } from "./live-stream.ts";
import { describePayloader } from "./payload.ts";

const RETRY_MS = 2000;
const CHECK_MS = 500;

type Status = Pick<Output, "state" | "reason">;

/** Sends a live stream as RTP over UDP, and tries again without end when that fails. */
export class UdpOutput implements AsyncDisposable {
  status: Status = { state: "waiting", reason: "starting" };
  readonly #stop = new AbortController();
  readonly #finished: Promise<void>;

  constructor(
    private readonly target: OutputTarget,
    private readonly stream: LiveStream,
    private readonly log: Log,
    private readonly onChange: () => void,
  ) {
    this.#finished = this.#supervise();
  }

  [Symbol.asyncDispose](): Promise<void> {
    this.#stop.abort();
    return this.#finished;
  }

  async #supervise(): Promise<void> {
    const { signal } = this.#stop;
    while (!signal.aborted) {
      try {
        await this.#send();
      } catch (error) {
        if (!signal.aborted) this.#report({ state: "error", reason: failureText(error) });
        await pause(RETRY_MS, signal);
      }
    }
  }

  /** Returns when it is stopped, or must be built anew for another codec. */
  async #send(): Promise<void> {
    const { codec } = this.stream;
    const { host, port } = this.target;
    const sink = describeElement("udpsink", { name: "sink", sync: false, async: false });
    await using owned = new AsyncDisposableStack();
    const pipeline = await Pipeline.parse(`${describePayloader(codec)} ! ${sink}`);
    owned.defer(async () => void await retire(pipeline));
    const sender = owned.use(pipeline.element("sink"));
    // This looks the name up, which may take long.
    await untilAborted(sender.setLive({ clients: "", port, host }), this.#stop.signal);
    if (!sender.get("clients")) throw new Error(`cannot find the address of ${host}`);
    pipeline.anchor(0n);
    await pipeline.setState("playing");
    if (codec !== this.stream.codec) return;

    const over = new AbortController();
    const signal = AbortSignal.any([over.signal, this.#stop.signal]);
    let failure: Error | undefined;
    pipeline.ended.then((error) => over.abort(failure = error ?? new Error("it ended")));
    const inlet = owned.use(new Inlet(pipeline));
    const branch = owned.use(this.stream.join({ kind: "output", inlet, onCodecChange: () => over.abort() }));
    // A failed send is only a warning, one for each packet, so the count of sent bytes is watched instead.
    let [sentBytes, frames, misses] = [0, 0, 0];
    while (!signal.aborted) {
      await pause(CHECK_MS, signal);
      const [nowSent, nowFrames] = [Number(sender.get("bytes-served")), branch.feed?.frames ?? 0];
      misses = nowSent > sentBytes ? 0 : misses + Number(nowFrames !== frames);
      if (nowSent > sentBytes) this.#report({ state: "sending", reason: null });
      else if (!branch.feed) this.#report({ state: "waiting", reason: "the camera gives no video" });
      else if (misses > 6) {
        this.#report({ state: "error", reason: `nothing can be sent to ${host}; is its network up?` });
      }
      [sentBytes, frames] = [nowSent, nowFrames];
    }
    if (failure) throw failure;
  }

  #report(status: Status): void {
    if (status.state === this.status.state && status.reason === this.status.reason) return;
    this.status = status;
    if (status.state === "error") this.log.warn(`${status.reason}; retrying`);
    else this.log.debug(status.reason ?? status.state);
    this.onChange();
  }
}
