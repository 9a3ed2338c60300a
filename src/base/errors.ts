/** Why a request was refused. Each protocol has its own code for each. */
export type RefusalKind = "invalid" | "not_found" | "conflict" | "unsupported" | "limit" | "unavailable" | "storage";

/** A request that cannot be met. The message is for the user. */
export class Refusal extends Error {
  override name = "Refusal";

  constructor(readonly kind: RefusalKind, message: string, options?: ErrorOptions) {
    super(message, options);
  }
}

/** A reason not to start, which the user can mend. The message says how. */
export class StartError extends Error {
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
