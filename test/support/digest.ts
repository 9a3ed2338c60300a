import { createHash } from "node:crypto";

/** A camera's side of Digest authentication, for the user `admin` with the password `se/cret`. */
export function digestGuard({ offers = ["MD5"], accepts = offers, qop = false, nonceMs = Infinity }) {
  const nonce = () => `n${Math.floor(performance.now() / nonceMs)}`;
  /** Gives the headers of a 401, or undefined if the request may pass. */
  return (method: string, uri: string, authorization = "") => {
    const field = (name) => new RegExp(`\\b${name}="?([^",]*)`).exec(authorization)?.[1];
    const algorithm = field("algorithm") ?? "MD5";
    const hash = (...parts) => createHash(algorithm.replace("-", "")).update(parts.join(":")).digest("hex");
    const counted = qop ? [field("nc"), field("cnonce"), "auth"] : [];
    const isRight = accepts.includes(algorithm) &&
      field("response") ===
        hash(hash("admin", "IP Camera(1)", "se/cret"), field("nonce"), ...counted, hash(method, uri));
    if (isRight && field("nonce") === nonce()) return undefined;
    return offers.map((name) =>
      `WWW-Authenticate: Digest realm="IP Camera(1)", ${qop ? 'qop="auth", ' : ""}nonce="${nonce()}", ` +
      `algorithm="${name}", stale="${isRight ? "TRUE" : "FALSE"}"`
    );
  };
}
