import { Store } from "./store.ts";

const SHOWN_MS = { done: 2500, failed: 10_000 };
const MAX_NOTICES = 3;

/** A message that shows for a few seconds. */
export interface Notice {
  kind: keyof typeof SHOWN_MS;
  text: string;
}

/** What the user is asked to confirm. */
export interface Question {
  title: string;
  detail: string;
  /** The label of the button that says yes. */
  action: string;
}

/** The notices on the screen, and the question that waits for an answer. */
export const notices = new Store<{ shown: Notice[]; question?: Question & { answer(yes: boolean): void } }>({
  shown: [],
});

/** Shows a notice, in place of any with the same text. */
export function tell(kind: Notice["kind"], text: string): void {
  const notice = { kind, text };
  notices.set({ shown: [...notices.value.shown.filter((other) => other.text !== text), notice].slice(-MAX_NOTICES) });
  setTimeout(() => dismiss(notice), SHOWN_MS[kind]);
}

/** Takes a notice off the screen. */
export function dismiss(notice: Notice): void {
  notices.set({ shown: notices.value.shown.filter((other) => other !== notice) });
}

/** Waits for some work, and gives whether it went well. If not, a notice tells the user why. */
export async function attempt(work: Promise<unknown>): Promise<boolean> {
  try {
    await work;
    return true;
  } catch (error) {
    tell("failed", reasonOf(error));
    return false;
  }
}

/** Asks the user, and gives whether the answer was yes. */
export function confirmed(question: Question): Promise<boolean> {
  return new Promise((resolve) => {
    const answer = (yes: boolean) => {
      notices.set({ question: undefined });
      resolve(yes);
    };
    notices.set({ question: { ...question, answer } });
  });
}

/** The text of anything that was thrown. */
export function reasonOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
