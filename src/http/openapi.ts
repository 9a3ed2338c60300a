import { toJsonSchema } from "@valibot/to-json-schema";
import * as v from "valibot";
import { Problem } from "../client/server.ts";
import type { Route } from "./route.ts";

/** The OpenAPI 3.1 document of these routes. */
export function describeApi(routes: Route[], version: string): object {
  const paths: Record<string, Record<string, object>> = {};
  for (const route of routes) (paths[route.path.replace(/:(\w+)/g, "{$1}")] ??= {})[route.method] = operation(route);
  return {
    openapi: "3.1.0",
    info: { title: "Drone Camera Manager", version, license: { name: "Apache-2.0", identifier: "Apache-2.0" } },
    security: [{ token: [] }],
    paths,
    components: {
      securitySchemes: { token: { type: "http", scheme: "bearer", description: "Not needed from loopback." } },
      schemas: { Problem: jsonSchema(Problem) },
    },
  };
}

function operation({ path, operationId, summary, open, body, query, replies }: Route): object {
  const inPath = [...path.matchAll(/:(\w+)/g)]
    .map(([, name]) => ({ name, in: "path", required: true, schema: { type: "string" } }));
  const inQuery = Object.entries(query ? jsonSchema(query).properties ?? {} : {})
    .map(([name, schema]) => ({ name, in: "query", schema }));
  const content = (reply: v.GenericSchema | string) =>
    typeof reply === "string" ? { [reply]: {} } : { "application/json": { schema: jsonSchema(reply) } };
  const responses = Object.entries(replies)
    .map(([status, reply]) => [status, { description: "Success", ...reply && { content: content(reply) } }]);
  const failure = { "application/problem+json": { schema: { $ref: "#/components/schemas/Problem" } } };
  return {
    operationId,
    summary,
    ...open && { security: [] },
    parameters: [...inPath, ...inQuery],
    ...body && { requestBody: { required: !v.is(body, {}), content: content(body) } },
    responses: {
      ...Object.fromEntries(responses),
      default: { description: "The cause of a failure", content: failure },
    },
  };
}

function jsonSchema(schema: v.GenericSchema): ReturnType<typeof toJsonSchema> {
  const { $schema: _, ...rest } = toJsonSchema(schema, { target: "draft-2020-12", errorMode: "ignore" });
  return rest;
}
