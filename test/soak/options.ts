import { parseArgs } from "node:util";

const USAGE = `deno task soak [--seed N] [--faults N] [--minutes N] [--only TEXT] [--brief] [--keep DIR]
  --seed     What the faults follow from (default 1)
  --faults   Do at least this many (default 1000)
  --minutes  Go on for at least this long (default 30)
  --only     Do only the faults whose names have this text
  --brief    No browser, nothing that waits for a timeout, and no verdict on memory
  --keep     Copy the server's log to this folder and, after a failure, its media`;

export function readOptions() {
  try {
    const number = (fallback: string) => ({ type: "string", default: fallback }) as const;
    const { values: { brief = false, only = "", keep, ...texts } } = parseArgs({
      args: Deno.args,
      options: {
        ...{ seed: number("1"), faults: number("1000"), minutes: number("30") },
        ...{ brief: { type: "boolean" }, only: { type: "string" }, keep: { type: "string" } },
      },
    });
    const [seed, faults, minutes] = ["seed", "faults", "minutes"].map((name) => {
      if (/^\d{1,9}$/.test(texts[name])) return Number(texts[name]);
      throw new Error(`--${name}: expected a whole number, got "${texts[name]}"`);
    });
    // Far more than any sound run takes.
    const limitS = 300 + 2 * Math.max(60 * minutes, 3 * faults);
    return { seed, faults, minutes, brief, only, keep, limitS };
  } catch (error) {
    console.error(`${error.message}\n${USAGE}`);
    Deno.exit(2);
  }
}
