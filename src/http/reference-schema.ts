// A JSON schema as nested lists of fields, for the API reference.
import { html } from "hono/html";
import type { JsonSchema } from "@valibot/to-json-schema";

/** A piece of HTML in which all text has been escaped. */
export type Html = ReturnType<typeof html>;

const schemas = (list: unknown): JsonSchema[] => [list ?? []].flat().filter((one) => typeof one === "object");
const choices = (schema: JsonSchema): JsonSchema[] => schemas(schema.anyOf ?? schema.oneOf);

/** Text in which backticks mark code. */
export function prose(text = ""): Html {
  return html`${text.split("`").map((part, index) => index % 2 ? html`<code>${part}</code>` : part)}`;
}

/** A schema's type and limits in one line, then its fields. */
export function showSchema(schema: JsonSchema): Html {
  const about = html`<span class="about">${prose(descriptionOf(schema))}</span>`;
  return html`<span class="type">${typeOf(schema)}</span>${about}${showFields(schema)}`;
}

/** One field of an object or a query, as an item of a list. */
export function showField(name: string, schema: JsonSchema, required: boolean): Html {
  return html`<li><code class="name">${name}${required ? "" : "?"}</code> ${showSchema(schema)}</li>`;
}

function showFields(schema: JsonSchema): Html {
  const { properties = {}, required = [], items, additionalProperties } = schema;
  const fields = Object.entries(properties)
    .map(([name, field]) => showField(name, field as JsonSchema, required.includes(name)));
  const inner = [...choices(schema), ...schemas(items), ...schemas(additionalProperties)];
  return html`${fields.length > 0 && html`<ul>${fields}</ul>`}${inner.map(showFields)}`;
}

function descriptionOf(schema: JsonSchema): string | undefined {
  return schema.description ?? choices(schema).map(descriptionOf).find(Boolean);
}

function typeOf(schema: JsonSchema): string {
  const { type = "anything", minimum, maximum, multipleOf, maxLength, pattern } = schema;
  const [[item], [value]] = [schemas(schema.items), schemas(schema.additionalProperties)];
  if (choices(schema).length > 0) return choices(schema).map(typeOf).join(" | ");
  if (schema.enum) return schema.enum.map((option) => JSON.stringify(option)).join(" | ");
  if ("const" in schema) return JSON.stringify(schema.const);
  if (item) return `array of ${typeOf(item)}`;
  if (value) return `object, by name, of ${typeOf(value)}`;
  return [
    type,
    minimum !== undefined && `from ${minimum}`,
    maximum !== undefined && `to ${maximum}`,
    multipleOf && `in steps of ${multipleOf}`,
    maxLength && `of at most ${maxLength} characters`,
    pattern && `matching ${pattern}`,
  ].filter(Boolean).join(" ");
}
