import { Refusal } from "../base/errors.ts";
import { showValue } from "../base/issues.ts";
import type { Log } from "../base/log.ts";
import type { Output } from "../client/stream.ts";
import { OUTPUT_URL_FORM, type OutputTarget, parseOutputUrl } from "../config/output-url.ts";
import { MAX_OUTPUTS } from "../config/schema.ts";
import type { CameraSettings } from "../store/settings.ts";
import type { LiveStream } from "../streaming/live-stream.ts";
import { UdpOutput } from "../streaming/udp-output.ts";

const SECTION = "outputs";

/** What the outputs need of their camera. */
export interface OutputOwner {
  stream: LiveStream;
  settings: CameraSettings;
  log: Log;
  onChange(outputs: Output[]): void;
}

/** Where a camera's stream is pushed: the file's targets, and stored ones that were added at run time. */
export class CameraOutputs implements AsyncDisposable {
  readonly #outputs = new Map<string, { url: string; origin: Output["origin"]; sender: UdpOutput }>();

  constructor(private readonly owner: OutputOwner, fileUrls: string[]) {
    const stored = owner.settings.read(SECTION);
    for (const [origin, urls] of [["file", fileUrls], ["api", Array.isArray(stored) ? stored : []]] as const) {
      for (const target of urls.map((url) => parseOutputUrl(String(url)))) {
        if (target && !this.#outputs.has(idOf(target))) this.#start(target, origin);
      }
    }
  }

  list(): Output[] {
    return [...this.#outputs].map(([id, { url, origin, sender }]) => ({ id, url, origin, ...sender.status }));
  }

  async add(url: string): Promise<Output> {
    const target = parseOutputUrl(url);
    if (!target) throw new Refusal("invalid", `url: expected ${OUTPUT_URL_FORM}, got ${showValue(url)}`);
    const id = idOf(target);
    if (this.#outputs.has(id)) throw new Refusal("conflict", `${target.url} is an output already`);
    if (this.#outputs.size >= MAX_OUTPUTS) {
      throw new Refusal("conflict", `a camera may have at most ${MAX_OUTPUTS} outputs; remove one first`);
    }
    this.#start(target, "api");
    const output = this.list().at(-1)!;
    await this.#save();
    return output;
  }

  /** One from the file returns at the next start. */
  async remove(id: string): Promise<void> {
    const output = this.#outputs.get(id);
    if (!output) throw new Refusal("not_found", `there is no output ${showValue(id)}`);
    this.#outputs.delete(id);
    await Promise.all([output.sender[Symbol.asyncDispose](), this.#save()]);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await Promise.all([...this.#outputs.values()].map(({ sender }) => sender[Symbol.asyncDispose]()));
  }

  #start(target: OutputTarget, origin: Output["origin"]): void {
    const { stream, log, onChange } = this.owner;
    const sender = new UdpOutput(target, stream, log.child(target.url), () => onChange(this.list()));
    this.#outputs.set(idOf(target), { url: target.url, origin, sender });
  }

  #save(): Promise<void> {
    this.owner.onChange(this.list());
    return this.owner.settings.write(
      SECTION,
      this.list().filter(({ origin }) => origin === "api").map(({ url }) => url),
    );
  }
}

function idOf({ host, port }: OutputTarget): string {
  return `udp-${host.replace(/[:%]/g, "_")}-${port}`;
}
