// QGroundControl downloads one file at a time. A camera that it learns of meanwhile gets that file instead of its own.
// So a CAMERA_INFORMATION that names a file on FTP waits until no other camera's file is being read.

/** A client that has the file in its cache never opens it, and one whose last reply is lost waits a second. */
const QUIET_MS = 1500;
/** A burst may take this long to leave a radio, and meanwhile the client asks for nothing. */
const READING_QUIET_MS = 5000;
const MAX_TURN_MS = 60_000;
const MAX_RECIPIENTS = 32;
const POLL_MS = 50;

/** Gives the cameras, by their component ids, turns at having their definition files read. */
export class DefinitionTurns implements Disposable {
  #turn: { component: number; endsAtMs: number; latestAtMs: number } | undefined;
  /** What each camera has to send, by whom it is for. The first to come is the first to go. */
  readonly #waiting = new Map<number, Map<string, () => void>>();
  #timer: ReturnType<typeof setInterval> | undefined;

  /** Calls `send` in that camera's turn, which may be now. */
  take(component: number, recipient: string, send: () => void): void {
    const sends = this.#waiting.get(component) ?? new Map<string, () => void>();
    if (sends.size >= MAX_RECIPIENTS) return;
    this.#waiting.set(component, sends.set(recipient, send));
    // Asking again does not prolong a turn that others wait for.
    const isFree = this.#waiting.size === 1 && this.#turn?.component === component;
    if (isFree || !this.#turn) this.#begin(component);
    this.#timer ??= setInterval(() => this.#advance(), POLL_MS);
  }

  isWaiting(component: number, recipient: string): boolean {
    return this.#waiting.get(component)?.has(recipient) ?? false;
  }

  /** Tells that a camera's file is being read, or that its reader has finished. */
  report(component: number, state: "reading" | "closed"): void {
    const nowMs = performance.now();
    // A client may also read by an autopilot's copy of the information, for which no turn was taken.
    this.#turn ??= { component, endsAtMs: nowMs, latestAtMs: nowMs + MAX_TURN_MS };
    this.#timer ??= setInterval(() => this.#advance(), POLL_MS);
    this.#turn.endsAtMs = nowMs + (state === "reading" ? READING_QUIET_MS : QUIET_MS);
  }

  /** For a camera that has gone. */
  forget(component: number): void {
    this.#waiting.delete(component);
  }

  [Symbol.dispose](): void {
    clearInterval(this.#timer);
  }

  #begin(component: number): void {
    const nowMs = performance.now();
    const endsAtMs = Math.max(this.#turn?.endsAtMs ?? 0, nowMs + QUIET_MS);
    this.#turn = { component, endsAtMs, latestAtMs: nowMs + MAX_TURN_MS };
    const sends = this.#waiting.get(component)!;
    this.#waiting.delete(component);
    for (const send of sends.values()) send();
  }

  #advance(): void {
    if (this.#turn && performance.now() < Math.min(this.#turn.endsAtMs, this.#turn.latestAtMs)) return;
    this.#turn = undefined;
    const [next] = this.#waiting.keys();
    if (next !== undefined) return this.#begin(next);
    clearInterval(this.#timer);
    this.#timer = undefined;
  }
}
