import type { JSX } from "preact";
import { worded } from "../format.ts";

/** How well something is going, as a colour. */
export type Tone = "good" | "wary" | "bad" | "off";

/** A state in words, with a colour that only repeats them. */
export function Badge({ tone, text }: { tone: Tone; text: string }): JSX.Element {
  return <span class={`badge ${tone}`}>{worded(text)}</span>;
}

/** Labelled values. Those that are not known are left out. */
export function Facts({ of }: { of: Record<string, string | number | false | null | undefined> }): JSX.Element {
  return (
    <dl class="facts">
      {Object.entries(of).filter(([, value]) => value || value === 0).map(([label, value]) => (
        <div key={label}>
          <dt>{label}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}
