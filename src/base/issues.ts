import type * as v from "valibot";
import { hideSecrets } from "./secrets.ts";
import { suggest } from "./suggest.ts";

/** What is wrong with one key of a file or a request. */
export interface KeyProblem {
  path: (string | number)[];
  problem: string;
}

type Schema = v.GenericSchema & { entries?: Record<string, Schema>; wrapped?: Schema; value?: Schema; item?: Schema };

/** Puts valibot's issues into words, one for each key. A schema's own message says what it expects. */
export function explainIssues(schema: v.GenericSchema, issues: readonly v.BaseIssue<unknown>[]): KeyProblem[] {
  const problems = new Map<string, KeyProblem>();
  for (const issue of issues) {
    const path = (issue.path ?? []).map(({ key }) => key as string | number);
    if (!problems.has(path.join("."))) problems.set(path.join("."), { path, problem: explain(schema, issue, path) });
  }
  return [...problems.values()];
}

function explain(schema: Schema, issue: v.BaseIssue<unknown>, path: (string | number)[]): string {
  if (issue.type.endsWith("object") && issue.path?.at(-1)?.origin === "key") {
    if (issue.expected !== "never") return "is missing";
    const known = Object.keys(schemaAt(schema, path.slice(0, -1))?.entries ?? {});
    return `is not a known key${suggest(String(path.at(-1)), known) || `; expected one of ${known.join(", ")}`}`;
  }
  const expected = hasStockMessage(issue) ? plainly(issue.expected) : issue.message;
  const secret = /password|key$/.test(String(path.at(-1)));
  return `expected ${expected}${secret ? "" : `, got ${showValue(issue.input)}`}`;
}

/** Only its text tells whether an issue has valibot's message or the schema's own. valibot's are always in English. */
function hasStockMessage({ message }: v.BaseIssue<unknown>): boolean {
  return message.startsWith("Invalid ");
}

function plainly(expected: string | null): string {
  const words: Record<string, string> = {
    Object: "a table of keys and values",
    Array: "a list",
    string: "text in quotes",
    number: "a number",
    boolean: "true or false",
  };
  return words[expected ?? ""] ?? expected?.replace(/^\((.*)\)$/, "one of $1").replaceAll(" | ", ", ") ??
    "another value";
}

/** A value as the user might have typed it, cut short. */
export function showValue(value: unknown): string {
  const text = typeof value === "object" || typeof value === "string"
    ? JSON.stringify(value, (_, item) => typeof item === "bigint" ? Number(item) : item)
    : String(value);
  const shown = hideSecrets(text.slice(0, 2000));
  return shown.length > 80 ? `${shown.slice(0, 77)}...` : shown;
}

/** Whether the schema has a list at that path. */
export function isListAt(schema: v.GenericSchema, path: string[]): boolean {
  return schemaAt(schema, path)?.item !== undefined;
}

function schemaAt(root: Schema, path: (string | number)[]): Schema | undefined {
  const unwrap = (schema?: Schema): Schema | undefined => schema?.wrapped ? unwrap(schema.wrapped) : schema;
  return path.reduce((schema, key) => unwrap(schema?.entries?.[key] ?? schema?.value ?? schema?.item), unwrap(root));
}
