/**
 * Runs in the guest: plays the scenarios whose files are its arguments, and reports their steps on stdout.
 *
 * @module
 */
import { basename } from "node:path";
import { pathToFileURL } from "node:url";
import { recentOutput } from "./processes.ts";
import type { Report, Scenario, Step } from "./scenario.ts";

const report = (line: Report) => console.log(JSON.stringify(line));

const step: Step = async (name, check) => {
  report({ step: name });
  const failure = await Promise.try(check).then(
    () => undefined,
    (error) => `${Deno.inspect(error, { depth: 1 })}\n\nLast output:\n${recentOutput()}`,
  );
  report({ step: name, failure });
};

for (const file of Deno.args) {
  try {
    const scenario: Scenario = (await import(pathToFileURL(file).href)).default;
    await scenario(step);
  } catch (error) {
    await step(`${basename(file)} runs to its end`, () => Promise.reject(error));
  }
}
Deno.exit();
