import type { MiddlewareHandler } from "hono";
import { isLoopback } from "../base/address.ts";
import type { Connection } from "./connection.ts";
import { problem } from "./problem.ts";
import { ownPageCookies, sessionCookie } from "./session.ts";

const PROXY_HEADER = /^(forwarded|via|x-forwarded-.*|x-real-ip|x-client-ip|true-client-ip|cf-connecting-ip)$/;

/**
 * Lets in whoever has the token or its cookie, and programs on this machine that no web page or proxy stands behind.
 */
export function requireAccess(token: string): MiddlewareHandler<Connection> {
  let session: string | undefined;
  return async (context, next) => {
    const { headers } = context.req.raw;
    const offered = /^Bearer +(\S+)$/i.exec(headers.get("authorization") ?? "")?.[1];
    if (offered !== undefined && sameSecret(offered, token)) return await next();
    const remote = !isLoopback(context.env.remoteAddr.hostname);
    const doubt = remote ? "it comes from another machine" : whyNotLocal(headers);
    if (!doubt) return await next();
    // A wrong token must show as wrong, whatever cookie is left from a right one.
    const cookies = offered === undefined ? ownPageCookies(context.req.raw) : [];
    for (const cookie of cookies) {
      session ??= await sessionCookie(token);
      if (sameSecret(cookie, session)) return await next();
    }
    const detail = offered === undefined
      ? `this request needs the header "Authorization: Bearer TOKEN", because ${doubt}`
      : "the token is wrong";
    return problem(401, `${detail}; "camera-manager token" prints it`, { "www-authenticate": "Bearer" });
  };
}

/** Why a request from loopback may come from someone else all the same. Undefined if it cannot. */
function whyNotLocal(headers: Headers): string | undefined {
  if ([...headers.keys()].some((name) => PROXY_HEADER.test(name))) return "it came through a proxy";
  // Any web page can point a name of its own at 127.0.0.1.
  if (!isLocalUrl(`http://${headers.get("host") ?? ""}`)) return "its Host is not local";
  const origin = headers.get("origin");
  if (origin !== null && !isLocalUrl(origin)) return "its Origin is not local";
  // Pictures and scripts that a page embeds are fetched without an Origin.
  const embedded = origin === null && headers.get("sec-fetch-site") === "cross-site";
  return embedded && headers.get("sec-fetch-dest") !== "document" ? "another site's page sent it" : undefined;
}

function isLocalUrl(url: string): boolean {
  const host = URL.parse(url)?.hostname.replace(/^\[|\]$/g, "") ?? "";
  return host === "localhost" || isLoopback(host);
}

/** Compares two secrets in a time that does not tell where they differ. */
export function sameSecret(offered: string, secret: string): boolean {
  let difference = offered.length ^ secret.length;
  for (let index = 0; index < secret.length; index++) {
    difference |= offered.charCodeAt(index) ^ secret.charCodeAt(index);
  }
  return difference === 0;
}
