import type { Problem } from "../model/server.ts";

/** A request that failed. Its message is the problem's `detail`. */
export class ClientError extends Error {
  /** Always "ClientError". */
  override name = "ClientError";
  /** The server's own account, or one with the status 0 if no usable answer came. */
  readonly problem: Problem;
  /** The HTTP status, or 0 if no usable answer came. */
  readonly status: number;

  /** Makes the error for a problem. `options` can give its cause. */
  constructor(problem: Problem, options?: ErrorOptions) {
    super(problem.detail, options);
    this.problem = problem;
    this.status = problem.status;
  }
}

/** The error for a server that is out of reach, silent, or something else altogether. */
export function noAnswer(detail: string, cause?: unknown): ClientError {
  // Runtimes say "fetch failed", and keep the reason at the end of a chain of causes.
  let root = cause;
  for (let depth = 0; depth < 5 && root instanceof Error && root.cause; depth++) root = root.cause;
  const reason = root instanceof Error && root.message ? `: ${root.message}` : "";
  return new ClientError({ type: "about:blank", title: "No Answer", status: 0, detail: detail + reason }, { cause });
}

/**
 * The error for a reply that is no success. A reply without a problem in its body, such as a proxy's, gets a plain one.
 */
export async function refusalOf(response: Response): Promise<ClientError> {
  const { status, statusText: title } = response;
  const given: Partial<Problem> | null = await response.json().catch(() => null);
  const fallback = { type: "about:blank", title, status, detail: `the server answered ${status} ${title}`.trim() };
  return new ClientError(typeof given?.detail === "string" ? { ...fallback, ...given, status } : fallback);
}
