import { hideSecrets } from "./secrets.ts";

/** From the least to the most serious. */
export const LOG_LEVELS = ["debug", "info", "warn", "error"] as const;

/** How serious a line of the log is. */
export type LogLevel = typeof LOG_LEVELS[number];

/** Receives each line of the log. */
export type LogSink = (level: LogLevel, message: string) => void;

/** Writes plain text. A child's lines carry its parents' prefixes. */
export type Log = Record<LogLevel, (message: string) => void> & { child(prefix: string): Log };

/** Makes a log that hides the secrets in URLs before a line reaches `sink`. */
export function createLog(sink: LogSink): Log {
  return {
    debug: (message) => sink("debug", hideSecrets(message)),
    info: (message) => sink("info", hideSecrets(message)),
    warn: (message) => sink("warn", hideSecrets(message)),
    error: (message) => sink("error", hideSecrets(message)),
    child: (prefix) => createLog((level, message) => sink(level, `${prefix}: ${message}`)),
  };
}
