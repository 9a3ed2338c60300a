// How pipelines end.
import { messageOf } from "../base/errors.ts";
import { within } from "../base/time.ts";
import { NativeError, type Pipeline } from "../native/mod.ts";

const STOP_TIMEOUT_MS = 2000;

/** Stops a pipeline, but does not wait for ever for one that is stuck in a driver. Tells whether it stopped. */
export function retire(pipeline: Pipeline): Promise<boolean> {
  return within(STOP_TIMEOUT_MS, "stopping", () => pipeline[Symbol.asyncDispose]()).then(() => true, () => false);
}

/** An error's message with GStreamer's detail, which often holds the real cause. */
export function failureText(error: unknown): string {
  const message = messageOf(error).replace(/\.$/, "");
  if (!(error instanceof NativeError)) return message;
  if (error.flow === "not-negotiated") return "the elements of the pipeline could not agree on a format";
  const detail = error.detail.replace(/\.$/, "");
  return detail && !message.includes(detail) ? `${message} (${detail})` : message;
}
