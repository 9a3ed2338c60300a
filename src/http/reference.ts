// The OpenAPI document as one page, with no script and nothing to fetch.
import { html, raw } from "hono/html";
import type { ApiDocument, Content, Operation } from "./openapi.ts";
import { type Html, prose, showField, showSchema } from "./reference-schema.ts";

const STYLE = `
:root { color-scheme: light dark; --page: #f6f7f9; --card: #fff; --text: #14181f; --soft: #4d5766; --line: #d3d8e0;
  --get: #0a58ca; --post: #116932; --change: #8a4b00; --delete: #b3202c }
@media (prefers-color-scheme: dark) {
  :root { --page: #0f1218; --card: #181d26; --text: #e9edf3; --soft: #a5b0c0; --line: #333c4b;
    --get: #82b5ff; --post: #6fd692; --change: #f3b862; --delete: #ff9098 }
}
body { max-width: 62rem; margin: 0 auto; padding: 1rem 1rem 4rem; background: var(--page); color: var(--text);
  font: 1rem/1.5 system-ui, sans-serif; overflow-wrap: anywhere }
a { color: var(--get) }
h1 small, .type, .does, h3 { color: var(--soft) }
h1 small { font-size: 1rem; font-weight: 400 }
h2 { margin: 2rem 0 .5rem }
h3 { margin: 1rem 0 .25rem; font-size: .8rem; letter-spacing: .05em; text-transform: uppercase }
nav { display: flex; flex-wrap: wrap; gap: .5rem 1.25rem }
code, .type, .method { font: .875rem ui-monospace, monospace }
details { margin: .375rem 0; border: 1px solid var(--line); border-radius: .5rem; background: var(--card) }
summary { padding: .625rem .75rem; cursor: pointer }
.about { display: block; font-size: .9rem }
details > div { scroll-margin-top: 7rem; padding: 0 1rem 1rem; border-top: 1px solid var(--line) }
.method { display: inline-block; min-width: 3.75rem; font-weight: 700; color: var(--change) }
.get { color: var(--get) } .post { color: var(--post) } .delete { color: var(--delete) }
.does { display: block; margin-left: 1.05rem }
.name, summary code { font-weight: 600 }
.open { margin-left: .5rem; padding: 0 .5rem; border: 1px solid; border-radius: 1rem; font-size: .8rem }
ul { margin: .25rem 0; padding-left: .875rem; border-left: 2px solid var(--line); list-style: none }
li { margin: .25rem 0 }`;

const HEADERS = {
  "content-type": "text/html; charset=utf-8",
  "content-security-policy": "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'",
};

type Entry = Operation & { method: string; path: string };

/** The reply that holds the page. */
export function referencePage({ info, paths, components }: ApiDocument): Response {
  const entries = Object.entries(paths)
    .flatMap(([path, methods]) =>
      Object.entries(methods).map(([method, operation]) => ({ ...operation, method, path }))
    );
  const groups = [...Map.groupBy(entries, ({ tags }) => tags[0]!)];
  const page = html`
    <!doctype html>
    <html lang="en">
          <meta charset="utf-8">
          <meta name="viewport" content="width=device-width, initial-scale=1">
          <title>${info.title} API</title>
          ${raw(`<style>${STYLE}</style>`)}
          <h1>${info.title} API <small>${info.version}</small></h1>
          <p>${prose(info.description)} A field with <code>?</code> may be left out.</p>
          <p><a href="/">Console</a> · The OpenAPI document is at <code>/openapi.json</code>.</p>
          <nav>${groups.map(([tag]) => html`<a href="#${tag}">${tag}</a>`)}<a href="#Errors">Errors</a></nav>
          ${groups.map(([tag, members]) => html`<h2 id="${tag}">${tag}</h2>${members.map(showOperation)}`)}
          <h2 id="Errors">Errors</h2>
          <p>Every failure is <code>application/problem+json</code>, with its cause in <code>detail</code>.</p>
          ${showSchema(components.schemas.Problem)}
        </html>
  `;
  return new Response(String(page), { headers: HEADERS });
}

function showOperation(entry: Entry): Html {
  const { method, path, operationId, summary, security, parameters, requestBody, responses } = entry;
  const query = parameters.filter((parameter) => parameter.in === "query")
    .map(({ name, schema, required = false }) => showField(name, schema, required));
  const replies = Object.entries(responses).filter(([status]) => status !== "default");
  return html`
    <details>
      <summary>
          <span class="method ${method}">${method.toUpperCase()}</span> <code>${path}</code>
          ${security && html`<span class="open">no token</span>`}
          <span class="does">${prose(summary)}</span>
        </summary>
      <div id="${operationId}">
          <h3>Operation</h3>
          <a href="#${operationId}"><code>${operationId}</code></a>
          ${query.length > 0 && html`
            <h3>Query</h3>
            <ul>${query}</ul>
          `}
          ${requestBody &&
            html`<h3>Body${requestBody.required ? "" : ", optional"}</h3>${showContent(requestBody.content)}`}
          ${replies.map(([status, { content }]) => html`<h3>Reply ${status}</h3>${showContent(content)}`)}
        </div>
    </details>
  `;
}

function showContent(content: Content | undefined): Html[] | string {
  if (!content) return "No content.";
  return Object.entries(content).map(([type, { schema }]) => schema ? showSchema(schema) : html`<code>${type}</code>`);
}
