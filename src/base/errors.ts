/** Why a request was refused. Each protocol has its own code for each. */
export type RefusalKind = "invalid" | "not_found" | "conflict" | "unsupported" | "limit" | "unavailable" | "storage";

/** A request that cannot be met. The message is for the user. */
export class Refusal extends Error {
  /** Tells it from other errors in a log. */
  override name = "Refusal";

  /** Makes a refusal of that kind. */
  constructor(readonly kind: RefusalKind, message: string, options?: ErrorOptions) {
    super(message, options);
  }
}

/** A reason not to start, which the user can mend. The message says how. */
export class StartError extends Error {
  /** Tells it from other errors in a log. */
  override name = "StartError";
}

/** The text of anything that was thrown, by plugins too. */
export function messageOf(error: unknown): string {
  if (error instanceof SuppressedError) return messageOf(error.suppressed);
  try {
    return String((error as Error | undefined)?.message ?? error);
  } catch {
    return "unknown error";
  }
}

/** Causes may form a circle. */
const MAX_CAUSES = 8;

/** What was thrown, then its cause, then the cause of that, and so on. */
export function causesOf(thrown: unknown): unknown[] {
  const chain: unknown[] = [];
  let error = thrown;
  while (error !== undefined && chain.length < MAX_CAUSES) {
    chain.push(error);
    if (error instanceof SuppressedError) error = error.suppressed;
    else error = error instanceof Error ? error.cause : undefined;
  }
  return chain;
}

/** Deno's message for a failed system call ends in its number, and then names the call and its path. */
const OS_ERROR = / \(os error (\d+)\).*/;

/** Deno gives some failures of system calls no `code`. Those are known only by the number in their message. */
const ERRNO_BY_NUMBER: Record<string, string> = {
  6: "ENXIO",
  19: "ENODEV",
  24: "EMFILE",
  30: "EROFS",
  95: "ENOTSUP",
  103: "ECONNABORTED",
  104: "ECONNRESET",
  107: "ENOTCONN",
  122: "EDQUOT",
};

/** Why the system call behind an error failed, such as `ENOSPC`. It takes errors of Deno, Node and `src/native`. */
export function errnoOf(thrown: unknown): string | undefined {
  for (const error of causesOf(thrown)) {
    if (!(error instanceof Error)) continue;
    const { errno, code } = error as { errno?: unknown; code?: unknown };
    if (typeof errno === "string") return errno;
    if (typeof code === "string") return code;
    const name = ERRNO_BY_NUMBER[OS_ERROR.exec(error.message)?.[1] ?? ""];
    if (name) return name;
  }
  return undefined;
}

/** Like {@link messageOf}, but without the number, the call and the path that Deno adds for a failed system call. */
export function briefMessageOf(error: unknown): string {
  return messageOf(error).replace(OS_ERROR, "");
}
