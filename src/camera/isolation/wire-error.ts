// Errors as they cross between processes, with all by which the server and the plugins tell them apart.
import { causesOf, messageOf, Refusal, type RefusalKind } from "../../base/errors.ts";
import { TimeoutError } from "../../base/time.ts";
import { NativeError, NoFramesError } from "../../native/mod.ts";

/** An error, followed by its causes. */
export type WireError = Link[];

type Link =
  & { message: string; offline?: boolean }
  & (
    | { type: "plain" | "timeout" }
    | { type: "refusal"; kind: RefusalKind }
    | { type: "native"; facts: Partial<NativeError> }
    | { type: "no_frames"; begun: boolean }
  );

/** Makes plain data of anything that was thrown. */
export function packError(thrown: unknown): WireError {
  return causesOf(thrown).map((error): Link => {
    const message = messageOf(error);
    if (error instanceof Refusal) return { type: "refusal", message, kind: error.kind };
    if (error instanceof NativeError) return { type: "native", message, facts: { ...error } };
    if (error instanceof NoFramesError) return { type: "no_frames", message, begun: error.begun };
    const offline = (error as { offline?: unknown } | null)?.offline === true;
    return { type: error instanceof TimeoutError ? "timeout" : "plain", message, offline };
  });
}

/** Makes an error of the same class, with the same facts and causes. */
export function unpackError([link = { type: "plain", message: "unknown error" }, ...causes]: WireError): Error {
  const error = errorOf(link);
  error.message = link.message;
  if (causes.length > 0) error.cause = unpackError(causes);
  return link.offline ? Object.assign(error, { offline: true }) : error;
}

function errorOf(link: Link): Error {
  switch (link.type) {
    case "refusal":
      return new Refusal(link.kind, "");
    case "native":
      return new NativeError("", link.facts.detail, link.facts);
    case "no_frames":
      return new NoFramesError(link.begun, 0);
    case "timeout":
      return new TimeoutError();
    case "plain":
      return new Error();
  }
}
