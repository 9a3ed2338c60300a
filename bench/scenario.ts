import type { Server } from "./servers/server.ts";
import type { Frames, Viewer } from "./viewer.ts";
import type { Workload } from "./workload.ts";

/** Time for rate control and queues to calm down after a viewer has joined. */
export const SETTLE_MS = 2_000;

/** A row of the table. */
export interface Figure {
  /** With its unit. */
  label: string;
  decimals: number;
  /** `limit` is the most that the product's median may be, given the peer's. */
  target?: { text: string; limit(peer: number): number };
}

/** What a scenario is given for one run: a server that has just started. */
export interface Run {
  server: Server;
  /** The length of one measurement. */
  durationMs: number;
  /** Connects a viewer and waits for its first frame. It leaves when disposed, or else when the run ends. */
  join<Mode extends keyof Frames>(mode: Mode): Promise<Viewer<Mode>>;
}

/** One thing to measure. Each is a file in scenarios/, and a line in scenarios/mod.ts. */
export interface Scenario<Key extends string = string> {
  workload: Workload;
  /** For what the peer cannot do, such as taking a photo. */
  productOnly?: boolean;
  figures: Record<Key, Figure>;
  measure(run: Run): Promise<Record<Key, number>>;
}
