// A browser's <img>, <video> and downloads cannot send a header, so a cookie stands in for the token.
// Browsers send a cookie to every port of its host. So it is not the token, and it only ever reads.
import { type Route, route } from "./route.ts";

const ATTRIBUTES = "Path=/api/v1; HttpOnly; SameSite=Strict";

/**
 * The cookie, as `NAME=VALUE`. The name comes from the token too, so that two servers on one host keep theirs apart.
 */
export async function sessionCookie(token: string): Promise<string> {
  const bytes = (text: string) => new TextEncoder().encode(text);
  const key = await crypto.subtle.importKey("raw", bytes(token), { name: "HMAC", hash: "SHA-256" }, false, ["sign"]);
  const digest = new Uint8Array(await crypto.subtle.sign("HMAC", key, bytes("session"))).toHex();
  return `camera_manager_${digest.slice(0, 8)}=${digest.slice(8)}`;
}

/** The cookies of a request that only reads, and that one of this server's own pages sent. */
export function ownPageCookies({ method, headers }: Request): string[] {
  const site = headers.get("sec-fetch-site");
  // Browsers send Sec-Fetch-Site only over HTTPS and loopback. A page can leave out its Referer, but not forge it.
  const own = site ? site === "same-origin" : URL.parse(headers.get("referer") ?? "")?.host === headers.get("host");
  return own && (method === "GET" || method === "HEAD") ? headers.get("cookie")?.split(/; */) ?? [] : [];
}

/** The routes that set and remove the cookie. */
export function sessionRoutes(token: string): Route[] {
  const setting = (cookie: string) =>
    new Response(null, { status: 204, headers: { "set-cookie": `${cookie}; ${ATTRIBUTES}` } });
  return [
    route({
      method: "post",
      path: "/session",
      operationId: "openSession",
      summary: "Set a cookie with which this server's own pages can show and download media",
      replies: { 204: null },
      handle: async () => setting(await sessionCookie(token)),
    }),
    route({
      method: "delete",
      path: "/session",
      operationId: "closeSession",
      summary: "Remove that cookie from the browser",
      replies: { 204: null },
      handle: async () => setting((await sessionCookie(token)).replace(/=.*/, "=; Max-Age=0")),
    }),
  ];
}
