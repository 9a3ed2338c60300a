import { downloadJob } from "./stages/download.ts";
import { type Candidate, type Job, verdictKeyOf } from "./step.ts";
import type { Verdicts } from "./verdicts.ts";

/**
 * Chooses among the candidates of one camera's jobs. One that has failed stays passed over until {@link Chooser.reset},
 * although its verdict expires, so that video that flows is not broken off to try it again.
 */
export class Chooser {
  /** Why each was passed over, by the key of its verdict. */
  readonly #passedOver = new Map<string, string>();

  /** @param avoided The elements that the user does not want to be used. */
  constructor(private readonly verdicts: Verdicts, private readonly avoided: readonly string[]) {}

  /** Gives the best that has not failed. If all have, an optional job gets the first one's problem instead. */
  choose(job: Job): Candidate | string {
    const allowed = job.candidates.filter(({ name, isNamed }) => isNamed || !this.avoided.includes(name));
    const sound = allowed.find((candidate) => !this.#problemOf(job, candidate) && this.#canLeaveMemory(job, candidate));
    if (sound) return sound;
    if (job.optional) return allowed[0] ? this.#problemOf(job, allowed[0])! : "it is among avoid_elements";
    const forgiven = allowed.find((candidate) => !this.verdicts.problemOf(verdictKeyOf(job, candidate)));
    return forgiven ?? allowed.at(-1) ?? job.candidates.at(-1)!;
  }

  /** Gives every candidate another chance, once its verdict has expired. */
  reset(): void {
    this.#passedOver.clear();
  }

  #problemOf(job: Job, candidate: Candidate): string | undefined {
    const key = verdictKeyOf(job, candidate);
    const problem = this.verdicts.problemOf(key) ?? this.#passedOver.get(key);
    if (problem) this.#passedOver.set(key, problem);
    return problem;
  }

  /** Hardware is of no use if it puts frames into a memory from which nothing can copy them out. */
  #canLeaveMemory({ input }: Job, { output }: Candidate): boolean {
    const download = output.memory === input.memory ? undefined : downloadJob(output);
    return !download || download.candidates.some((candidate) => !this.#problemOf(download, candidate));
  }
}
