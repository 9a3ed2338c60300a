import type { JSX } from "preact";
import { useRef } from "preact/hooks";
import { tell } from "../state/notices.ts";
import { IconButton } from "./icon.tsx";

/** Text that cannot be edited, with a button that copies it. */
export function CopyField({ label, text }: { label: string; text: string }): JSX.Element {
  const field = useRef<HTMLInputElement>(null);
  const copy = () => {
    field.current!.select();
    // navigator.clipboard exists only over HTTPS and loopback.
    if (document.execCommand("copy")) tell("done", `Copied the ${label} URL`);
    else tell("failed", "This browser did not copy it; it is selected, so copy it by hand");
  };
  return (
    <div class="copy">
      <label>
        <span>{label}</span>
        <input ref={field} readOnly value={text} />
      </label>
      <IconButton icon="copy" label={`Copy the ${label} URL`} onClick={copy} />
    </div>
  );
}
