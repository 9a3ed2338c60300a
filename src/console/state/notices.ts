import { Store } from "./store.ts";

const SHOWN_MS = { done: 2500, failed: 10_000 };
const MAX_NOTICES = 3;

export interface Notice {
  kind: keyof typeof SHOWN_MS;
  text: string;
}

export interface Question {
  title: string;
  detail: string;
  /** The label of the button that says yes. */
  action: string;
}

export const notices = new Store<{ shown: Notice[]; question?: Question & { answer(yes: boolean): void } }>({
  shown: [],
});

export function tell(kind: Notice["kind"], text: string): void {
  const notice = { kind, text };
  notices.set({ shown: [...notices.value.shown.filter((other) => other.text !== text), notice].slice(-MAX_NOTICES) });
  setTimeout(() => dismiss(notice), SHOWN_MS[kind]);
}

export function dismiss(notice: Notice): void {
  notices.set({ shown: notices.value.shown.filter((other) => other !== notice) });
}

/** Tells the user why it failed, and gives whether it went well. */
export function attempt(work: Promise<unknown>): Promise<boolean> {
  return work.then(() => true, (error) => (tell("failed", reasonOf(error)), false));
}

export function confirmed(question: Question): Promise<boolean> {
  return new Promise((resolve) => {
    notices.set({ question: { ...question, answer: (yes) => (notices.set({ question: undefined }), resolve(yes)) } });
  });
}

export function reasonOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
