import { applyRule, type RuleAddress } from "../../native/gstreamer/sieve.ts";
import type { Pad, Pipeline } from "../../native/mod.ts";
import type { Order, Request } from "./worker.ts";

type Reply = { id: number; address?: RuleAddress } | { problem: string };

/** Rules and holders. The worker starts with the first rule, and ends when there is neither. */
let users = 0;

/** The worker that all cameras share. */
class SieveThread {
  static #current: SieveThread | undefined;
  readonly #worker = import("./worker.ts").then(({ WORKER_URL }) => this.#start(WORKER_URL));
  readonly #waiting = new Map<number, PromiseWithResolvers<RuleAddress | undefined>>();
  #lastId = 0;
  #hasReported = false;

  static get current(): SieveThread {
    return SieveThread.#current ??= new SieveThread();
  }

  static end(): void {
    if (SieveThread.#current) SieveThread.#current.#worker.then((worker) => worker.terminate(), () => {});
    SieveThread.#current = undefined;
  }

  /** Makes a rule, which lasts until `over` settles. */
  async make(order: Order, over: Promise<void>): Promise<RuleAddress> {
    const id = ++this.#lastId;
    const held = holdSieveThread();
    const making = this.#ask({ id, order });
    making.then(() => over).then(() => this.#ask({ id })).catch(() => {}).finally(() => held[Symbol.dispose]());
    return (await making)!;
  }

  async #ask(request: Request): Promise<RuleAddress | undefined> {
    const worker = await this.#worker;
    worker.postMessage(request);
    return await this.#waiting.getOrInsert(request.id, Promise.withResolvers()).promise;
  }

  #start(url: string): Worker {
    const worker = new Worker(url, { type: "module", name: "sieves" });
    worker.addEventListener("message", ({ data: reply }: MessageEvent<Reply>) => {
      if ("problem" in reply) {
        if (!this.#hasReported) reportError(new Error(`a frame could not be checked: ${reply.problem}`));
        this.#hasReported = true;
        return;
      }
      this.#waiting.get(reply.id)?.resolve(reply.address);
      this.#waiting.delete(reply.id);
    });
    worker.addEventListener("error", (event) => {
      event.preventDefault();
      if (SieveThread.#current === this) SieveThread.#current = undefined;
      for (const { reject } of this.#waiting.values()) reject(new Error(`frames cannot be checked: ${event.message}`));
    });
    return worker;
  }
}

/** Keeps the worker between rules, once one has started it. Deno leaks two descriptors for each worker that ends. */
export function holdSieveThread(): Disposable {
  users++;
  const held = new DisposableStack();
  held.defer(() => {
    users--;
    if (users === 0) SieveThread.end();
  });
  return held;
}

/** Has a rule judge the frames of a pad until its pipeline stops. If it `waits`, none passes before that. */
export async function sieve(pipeline: Pipeline, pad: Pad, order: Order, { waits = true } = {}): Promise<void> {
  using _waiting = waits ? pad.holdFrames() : undefined;
  const address = await SieveThread.current.make(order, pipeline.stopped);
  if (!pad.disposed && !pipeline.isStopping) applyRule(pad, address);
}

/** Keeps damaged pictures from a description's own JPEG parsers and decoders. Call it before the pipeline starts. */
export async function shieldJpegElements(pipeline: Pipeline): Promise<void> {
  using owned = new DisposableStack();
  const inputs: Pad[] = [];
  pipeline.forEachElement((element) => {
    if (element.factoryName === "jpegdec") element.set({ "max-errors": -1 });
    else if (element.factoryName !== "jpegparse") return;
    inputs.push(owned.use(element.pad("sink")));
  });
  await Promise.all(inputs.map((pad) => sieve(pipeline, pad, { rule: "picture stream" })));
}
