import { LOG_LEVELS, type LogLevel, type LogSink } from "../base/log.ts";

const SYSLOG_PRIORITY: Record<LogLevel, number> = { debug: 7, info: 6, warn: 4, error: 3 };
const COLOUR: Record<LogLevel, number> = { debug: 90, info: 36, warn: 33, error: 31 };
/** While this much waits for a stream, further lines are dropped. So a reader that stalls cannot fill the memory. */
const MAX_UNWRITTEN_CHARACTERS = 256 * 1024;

/** Shows control characters, so that a name from a device can neither forge a line nor steer the terminal. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, "0")}`);
}

/**
 * Formats one entry of the log. The journal's style has no time, which journald adds, and a prefix for the priority.
 */
export function formatLine(level: LogLevel, message: string, style: "journal" | "colour" | "plain"): string {
  const lines = message.split("\n").map(printable);
  if (style === "journal") {
    return lines.map((line, i) => `<${SYSLOG_PRIORITY[level]}>${i ? "  " : ""}${line}\n`).join("");
  }
  const label = level.toUpperCase().padEnd(5);
  const text = lines.join("\n  ");
  if (style === "plain") return `${new Date().toISOString()} ${label} ${text}\n`;
  return `${new Date().toTimeString().slice(0, 8)} \x1b[${COLOUR[level]}m${label}\x1b[0m ${text}\n`;
}

/** Writes text in its order, without ever blocking the event loop. */
export function backgroundWriter(
  stream: Pick<typeof Deno.stderr, "write">,
): { write(text: string): void; flush(): Promise<void> } {
  let unwritten = "";
  let writing: Promise<void> | undefined;
  async function drain(): Promise<void> {
    // What is written in one turn of the event loop leaves together.
    await undefined;
    while (unwritten) {
      let bytes = new TextEncoder().encode(unwritten);
      unwritten = "";
      while (bytes.length > 0) {
        // What cannot be written is dropped.
        const written = await stream.write(bytes).catch(() => bytes.length);
        bytes = bytes.subarray(written);
      }
    }
    writing = undefined;
  }
  return {
    write(text) {
      if (unwritten.length > MAX_UNWRITTEN_CHARACTERS) return;
      unwritten += text;
      writing ??= drain();
    },
    flush: async () => await writing,
  };
}

/** Logs to stderr without ever blocking the event loop. */
export function stderrLog(least: LogLevel): { sink: LogSink; flush(): Promise<void> } {
  const style = stderrStyle();
  const { write, flush } = backgroundWriter(Deno.stderr);
  return {
    sink(level, message) {
      if (LOG_LEVELS.indexOf(level) >= LOG_LEVELS.indexOf(least)) write(formatLine(level, message, style));
    },
    flush,
  };
}

function stderrStyle(): "journal" | "colour" | "plain" {
  if (toJournal()) return "journal";
  return Deno.stderr.isTerminal() && !Deno.noColor ? "colour" : "plain";
}

/**
 * Whether stderr goes to systemd's journal. Children inherit JOURNAL_STREAM, so it counts only if it names this stream.
 */
function toJournal(): boolean {
  try {
    const { dev, ino } = Deno.statSync("/proc/self/fd/2");
    return Deno.env.get("JOURNAL_STREAM") === `${dev}:${ino}`;
  } catch {
    return false;
  }
}
