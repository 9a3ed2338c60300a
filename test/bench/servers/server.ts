import type { Programs } from "../build.ts";
import type { Child } from "../child.ts";
import type { Workload } from "../workload.ts";

/** A running server with one camera. */
export interface Server {
  process: Child;
  rtspUrl: string;
  /** The camera's REST resource and the data folder. The peer has neither. */
  cameraUrl?: string;
  dataDir?: string;
  /** The file of the log that the workload's `debug` asks for. */
  debugLog?: string;
  /** When its first MAVLink heartbeat came. */
  heartbeatAtMs?: Promise<number>;
}

/** Starts a server and waits until it can be played. `folder` is empty and its own; `cleanup` ends it. */
export type StartServer = (
  setting: { workload: Workload; programs: Programs; folder: string; cleanup: AsyncDisposableStack },
) => Promise<Server>;
