import type { JSX } from "preact";
import { capitalized } from "../format.ts";
import { dismiss, notices } from "../state/notices.ts";
import { useStore } from "../state/store.ts";
import { Dialog } from "./dialog.tsx";
import { IconButton } from "./icon.tsx";

/** The short messages of what has been done or has failed. */
export function Notices(): JSX.Element {
  return (
    <div class="notices" aria-live="polite">
      {useStore(notices).shown.map((notice) => (
        <div key={notice.text} class={`notice ${notice.kind}`}>
          <p>{capitalized(notice.text)}</p>
          {notice.kind === "failed" && <IconButton icon="close" label="Dismiss" onClick={() => dismiss(notice)} />}
        </div>
      ))}
    </div>
  );
}

/** The question that awaits an answer, if there is one. Cancel comes first, so that a hasty Enter destroys nothing. */
export function Confirmation(): JSX.Element | null {
  const { question } = useStore(notices);
  if (!question) return null;
  return (
    <Dialog label={question.title} class="sheet" onClose={() => question.answer(false)}>
      <h2>{question.title}</h2>
      <p>{question.detail}</p>
      <div class="buttons">
        <button type="button" onClick={() => question.answer(false)}>Cancel</button>
        <button type="button" class="danger" onClick={() => question.answer(true)}>{question.action}</button>
      </div>
    </Dialog>
  );
}
