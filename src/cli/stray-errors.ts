import { messageOf } from "../base/errors.ts";
import type { Log } from "../base/log.ts";

/** Only logs an error that nothing catches. One from a plugin's timer must not end the flight's video. */
export function surviveStrayErrors(log: Log): void {
  const survive = (event: Event, error: unknown) => {
    event.preventDefault();
    log.error(`unexpected error: ${(error as Error)?.stack ?? messageOf(error)}`);
  };
  addEventListener("error", (event) => survive(event, event.error));
  addEventListener("unhandledrejection", (event) => survive(event, event.reason));
}
