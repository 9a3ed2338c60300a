import { showBytes, showSeconds } from "./text.ts";

const REDRAW_MS = 100;
const BAR_CELLS = 20;

/** A line on stderr that is written over and over. It shows only on a terminal. */
export class StatusLine implements Disposable {
  readonly #visible = Deno.stderr.isTerminal() && Deno.env.get("TERM") !== "dumb";
  #drawnAtMs = -Infinity;

  /** Replaces the line, unless it was drawn a moment ago. */
  show(text: string): void {
    if (!this.#visible || performance.now() - this.#drawnAtMs < REDRAW_MS) return;
    this.#write(text.slice(0, columns() - 1));
    this.#drawnAtMs = performance.now();
  }

  /** Makes room for other output. */
  clear(): void {
    if (this.#drawnAtMs > -Infinity) this.#write("");
    this.#drawnAtMs = -Infinity;
  }

  [Symbol.dispose](): void {
    this.clear();
  }

  #write(text: string): void {
    Deno.stderr.writeSync(new TextEncoder().encode(`\r${text}\x1b[K`));
  }
}

function columns(): number {
  try {
    return Deno.consoleSize().columns || 80;
  } catch {
    return 80;
  }
}

/** One line with a bar, the share that is done and, once bytes flow, the rate and the time left. */
export function progressBar(doneBytes: number, totalBytes: number, bytesPerSecond: number): string {
  const share = Math.min(1, doneBytes / totalBytes || 0);
  const bar = "#".repeat(Math.floor(share * BAR_CELLS)).padEnd(BAR_CELLS, "-");
  const left = showSeconds(Math.max(0, totalBytes - doneBytes) / bytesPerSecond);
  const pace = bytesPerSecond > 0 ? `, ${showBytes(bytesPerSecond)}/s, ${left} left` : "";
  return `[${bar}] ${Math.floor(share * 100)}% of ${showBytes(totalBytes)}${pace}`;
}
