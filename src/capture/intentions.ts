// What the user has asked the cameras to go on doing, apart from whether it is happening. It outlasts a crash, and ends
// with a clean stop. After a reboot it holds only if the vehicle is armed, so a drone on the bench does not fill its disk.
import * as v from "valibot";
import type { CameraSettings } from "../store/settings.ts";

/** Stands in for a camera's id in the settings. No camera can have it. */
export const INTENTIONS_KEY = ":intentions";
const SECTION = "all";

/** By camera and kind. `boot` is the kernel's id of the boot in which it last held. */
const Stored = v.record(v.string(), v.object({ boot: v.string(), plan: v.unknown() }));

/** One camera's intention to record, or to take a series. */
export interface Intention<Plan> {
  keep(plan: Plan): void;
  drop(): void;
  /** Calls back, at most once, if the last run left a plan that still holds and nothing has replaced it since. */
  resume(schema: v.GenericSchema<unknown, Plan>, begin: (plan: Plan) => void): void;
}

/** The intentions of all cameras. */
export class Intentions implements AsyncDisposable {
  readonly #entries: Map<string, v.InferOutput<typeof Stored>[string]>;
  /** The keys of the entries that the last run left, and that no camera has taken up yet. */
  readonly #inherited: Set<string>;
  #written: Promise<void> | undefined;
  #ended = false;

  /** @param armed Settles with what the autopilot first says, or with false if there can be none. */
  constructor(
    private readonly store: CameraSettings,
    private readonly boot: string,
    private readonly armed: Promise<boolean>,
  ) {
    const stored = v.safeParse(Stored, store.read(SECTION));
    this.#entries = new Map(Object.entries(stored.success ? stored.output : {}));
    this.#inherited = new Set(this.#entries.keys());
    armed.then((isArmed) => {
      for (const key of [...this.#inherited]) if (!isArmed && this.#isFromEarlierBoot(key)) this.#set(key, undefined);
    });
  }

  of<Plan>(camera: string, kind: "recording" | "series"): Intention<Plan> {
    const key = `${camera} ${kind}`;
    return {
      keep: (plan) => this.#set(key, plan),
      drop: () => this.#set(key, undefined),
      resume: async (schema, begin) => {
        if (this.#isFromEarlierBoot(key) && !await this.armed) return;
        if (!this.#inherited.has(key) || this.#ended) return;
        const plan = v.safeParse(schema, this.#entries.get(key)!.plan);
        this.#set(key, plan.success ? plan.output : undefined);
        if (plan.success) begin(plan.output);
      },
    };
  }

  /** Ends them all, for a clean stop. That comes first, since closing the files may hang. */
  end(): void {
    this.#ended = true;
    if (this.#entries.size > 0) this.#written = this.store.write(SECTION, {});
  }

  /** Waits until the last change is stored. */
  async [Symbol.asyncDispose](): Promise<void> {
    this.#ended = true;
    await this.#written;
  }

  #isFromEarlierBoot(key: string): boolean {
    return this.#inherited.has(key) && this.#entries.get(key)!.boot !== this.boot;
  }

  #set(key: string, plan: unknown): void {
    if (this.#ended || plan === undefined && !this.#entries.has(key)) return;
    this.#inherited.delete(key);
    if (plan === undefined) this.#entries.delete(key);
    else this.#entries.set(key, { boot: this.boot, plan });
    this.#written = this.store.write(SECTION, Object.fromEntries(this.#entries));
  }
}
