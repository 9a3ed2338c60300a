import { messageOf, Refusal } from "../base/errors.ts";
import { createLog, type Log } from "../base/log.ts";
import { suggest } from "../base/suggest.ts";
import { within } from "../base/time.ts";
import type { Codec } from "../model/stream.ts";
import { ElementFactory, modeCaps, Outlet, Pipeline } from "../native/mod.ts";
import { describeEncoder, hardwareRank, mediaTypeOf, SOFTWARE_ENCODERS } from "./encoders.ts";
import { failureText, retire } from "./lifetime.ts";
import type { Profile } from "./profile.ts";

const TRIAL_FRAMES = 5;
const TRIAL_TIMEOUT_MS = 5000;
/** Hardware may only have been busy, so a failure is forgotten after a while. */
const FAILURE_MEMORY_MS = 60_000;
const MAX_VERDICTS = 256;

/** An encoder that is set up for a profile. */
export interface ChosenEncoder {
  name: string;
  description: string;
}

/** Picks encoders from GStreamer's registry, and remembers which ones work. */
export class EncoderChoice {
  readonly #log: Log;
  readonly #verdicts = new Map<string, { problem: Promise<string | undefined>; expiresAt: number }>();
  readonly #installed = new Map<Codec, { name: string; rank?: number }[]>();

  constructor(log: Log = createLog(() => {})) {
    this.#log = log;
  }

  /** The encoders that are tried unasked, the best first. */
  candidates(codec: Codec): string[] {
    const installed = this.#installedFor(codec);
    const hardware = installed.filter(({ rank }) => rank !== undefined).sort((a, b) => a.rank! - b.rank!);
    const software = SOFTWARE_ENCODERS[codec].filter((name) => installed.some((other) => other.name === name));
    return [...hardware.map(({ name }) => name), ...software];
  }

  /** Refuses a name that is not an installed encoder of this codec. */
  check(name: string, codec: Codec): void {
    const names = this.#installedFor(codec).map((encoder) => encoder.name);
    if (names.includes(name)) return;
    const hint = suggest(name, names) || `; this machine has ${names.join(", ") || "none"}`;
    throw new Refusal("invalid", `"${name}" is not an installed ${codec} encoder${hint}`);
  }

  /** The one that the profile names, else the first that works. */
  async choose(profile: Profile): Promise<ChosenEncoder> {
    const software = SOFTWARE_ENCODERS[profile.codec];
    const names = [...new Set([profile.encoder, ...this.candidates(profile.codec)])].filter((name) => name != null);
    for (const name of names) {
      // A software encoder's trial would only delay the first picture, and the last one is tried whatever happened.
      const trusted = software.includes(name) && (name === names.at(-1) || !this.#verdict(name, profile));
      if (trusted || await this.#problem(name, profile) === undefined) {
        return { name, description: await describe(name, profile) };
      }
    }
    using _throwsWithThePackage = ElementFactory.require(software[0]!);
    throw new Error(`no ${profile.codec} encoder works`);
  }

  /** Passes over an encoder that failed at work. */
  reportFailure(name: string, profile: Profile, problem: string): void {
    this.#remember(name, profile, Promise.resolve(problem));
  }

  /** Really encodes a few frames, and gives what went wrong, if anything. */
  async trial(name: string, profile: Profile): Promise<string | undefined> {
    const { width, height, fps } = profile;
    let pipeline: Pipeline | undefined;
    try {
      this.check(name, profile.codec);
      return await within(TRIAL_TIMEOUT_MS, "encoding a few frames", async () => {
        const caps = modeCaps({ encoding: "raw", pixel_format: "I420", width, height, fps });
        pipeline = await Pipeline.parse(
          `videotestsrc num-buffers=${TRIAL_FRAMES} pattern=ball ! ${caps} ! videoconvert ! ` +
            `${await describe(name, profile)} ! ${Outlet.DESCRIPTION}`,
        );
        using outlet = new Outlet(pipeline);
        await pipeline.setState("playing");
        const error = await pipeline.ended;
        return error ? failureText(error) : outlet.totals.bytes > 0 ? undefined : "it put out nothing";
      });
    } catch (error) {
      return failureText(error);
    } finally {
      if (pipeline) await retire(pipeline);
    }
  }

  #problem(name: string, profile: Profile): Promise<string | undefined> {
    const known = this.#verdict(name, profile);
    if (known) return known;
    const trial = this.trial(name, profile).catch(messageOf);
    this.#remember(name, profile, trial);
    trial.then((problem) => {
      if (problem) this.#log[name === profile.encoder ? "warn" : "info"](`passing over ${name}: ${problem}`);
    });
    return trial;
  }

  #verdict(name: string, profile: Profile): Promise<string | undefined> | undefined {
    const verdict = this.#verdicts.get(verdictKey(name, profile));
    return verdict && verdict.expiresAt > performance.now() ? verdict.problem : undefined;
  }

  #remember(name: string, profile: Profile, problem: Promise<string | undefined>): void {
    if (this.#verdicts.size >= MAX_VERDICTS) this.#verdicts.delete(this.#verdicts.keys().next().value!);
    const verdict = { problem, expiresAt: Infinity };
    this.#verdicts.set(verdictKey(name, profile), verdict);
    problem.then((text) => verdict.expiresAt = text ? performance.now() + FAILURE_MEMORY_MS : Infinity);
  }

  #installedFor(codec: Codec): { name: string; rank?: number }[] {
    return this.#installed.getOrInsertComputed(codec, () =>
      ElementFactory.collect((factory) => {
        const { name, classes } = factory;
        if (!classes.includes("Encoder") || !factory.handles("src", mediaTypeOf(codec))) return undefined;
        // Bins such as encodebin claim to put out anything.
        return factory.handles("src", "audio/x-raw") ? undefined : { name, rank: hardwareRank(name, classes) };
      }).sort((a, b) => a.name.localeCompare(b.name, "en")));
  }
}

function verdictKey(name: string, { codec, width, height, baseline }: Profile): string {
  return `${name} ${codec} ${width}x${height} ${baseline}`;
}

async function describe(name: string, profile: Profile): Promise<string> {
  using factory = ElementFactory.require(name);
  using element = await factory.create();
  return describeEncoder(name, profile, (property) => element.has(property));
}
