/** Runs one named check. A failure is reported, and the scenario goes on. */
export type Step = (name: string, check: () => void | Promise<void>) => Promise<void>;

/**
 * The default export of a file in `scenarios/`. It runs in the guest as root, finds no camera there, and leaves none.
 */
export type Scenario = (step: Step) => Promise<void>;

/** A line from the guest to the host. There is one as a step starts, and one as it ends. */
export interface Report {
  step: string;
  failure?: string;
}
