import { Refusal } from "../base/errors.ts";
import { type Route, route } from "./route.ts";

const FILES = [
  { path: "/", name: "page", type: "text/html" },
  { path: "/console/script.js", name: "script", type: "text/javascript" },
  { path: "/console/style.css", name: "style", type: "text/css" },
  { path: "/console/icon.svg", name: "icon", type: "image/svg+xml" },
] as const;

const POLICY = [
  "default-src 'none'",
  ...["script", "style", "img", "media", "connect"].map((kind) => `${kind}-src 'self'`),
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
].join("; ");

/** The console's static files. They hold nothing about this server, so they are open. */
export function consoleRoutes(): Route[] {
  return FILES.map(({ path, name, type }) =>
    route({
      method: "get",
      path,
      operationId: `getConsole_${name}`,
      summary: `Give the console's ${name}`,
      open: true,
      replies: { 200: type },
      async handle({ context }) {
        const built = await load();
        // The page will ask for video, so WebRTC gets ready while the browser reads it.
        if (name === "page") import("../streaming/webrtc.ts").then(({ prepareWebRtc }) => prepareWebRtc());
        const headers = {
          "content-type": `${type}; charset=utf-8`,
          "content-security-policy": POLICY,
          "x-content-type-options": "nosniff",
          "referrer-policy": "same-origin",
          "cache-control": "no-cache",
          etag: `W/"${built.stamp}"`,
        };
        const known = context.req.header("if-none-match") === headers.etag;
        return new Response(known ? null : built[name], { status: known ? 304 : 200, headers });
      },
    })
  );
}

/** The files are loaded at the first request, since a server that only streams need not hold them. */
async function load(): Promise<typeof import("./console.built.d.ts")> {
  try {
    // @ts-types="./console.built.d.ts"
    return await import("./console.built.js");
  } catch (cause) {
    throw new Refusal("unavailable", "the console is not built; run scripts/build-console and start again", { cause });
  }
}
