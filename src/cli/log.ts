import { LOG_LEVELS, type LogLevel, type LogSink } from "../base/log.ts";

const SYSLOG_PRIORITY: Record<LogLevel, number> = { debug: 7, info: 6, warn: 4, error: 3 };
const COLOUR: Record<LogLevel, number> = { debug: 90, info: 36, warn: 33, error: 31 };
/** A reader that has stopped reading costs log lines, never video. */
const MAX_UNWRITTEN_CHARACTERS = 256 * 1024;

/** Shows control characters, so that a name from a device can neither forge a line nor steer the terminal. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, "0")}`);
}

/** journald adds the time itself, and reads the priority from a prefix. */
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

/** Logs to stderr without ever blocking the event loop. */
export function stderrLog(least: LogLevel): { sink: LogSink; flush(): Promise<void> } {
  const style = toJournal() ? "journal" : Deno.stderr.isTerminal() && !Deno.noColor ? "colour" : "plain";
  let unwritten = "";
  let writing: Promise<void> | undefined;
  async function drain(): Promise<void> {
    while (unwritten) {
      let bytes = new TextEncoder().encode(unwritten);
      unwritten = "";
      while (bytes.length > 0) bytes = bytes.subarray(await Deno.stderr.write(bytes).catch(() => bytes.length));
    }
    writing = undefined;
  }
  return {
    sink(level, message) {
      if (LOG_LEVELS.indexOf(level) < LOG_LEVELS.indexOf(least) || unwritten.length > MAX_UNWRITTEN_CHARACTERS) return;
      unwritten += formatLine(level, message, style);
      writing ??= drain();
    },
    flush: async () => await writing,
  };
}

/** Children inherit the variable, so it counts only if it names this very stream. */
function toJournal(): boolean {
  try {
    const { dev, ino } = Deno.statSync("/proc/self/fd/2");
    return Deno.env.get("JOURNAL_STREAM") === `${dev}:${ino}`;
  } catch {
    return false;
  }
}
