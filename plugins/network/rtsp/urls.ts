// The URLs for SETUP and PLAY. RFC 2326 resolves them like links, which drops a query; most cameras expect the plain
// joining of text that ffmpeg and VLC do; and some want the query last. So each form is tried, ffmpeg's first. They are
// only words in a request: whatever host they name, they go to the camera that was described.

const ABSOLUTE = /^rtsps?:\/\//i;

/** The forms of the URL of a whole session, for PLAY. The first is the base of its tracks. */
export function sessionUrls(described: string, contentBase: string | undefined, control: string | undefined): string[] {
  const base = control && ABSOLUTE.test(control) ? control : contentBase || described;
  return [...new Set([base, atHostOf(described, base), described])];
}

/** The forms of a track's URL, for SETUP. */
export function trackUrls(described: string, base: string, control: string | undefined): string[] {
  const query = /\?.*/.exec(described)?.[0] ?? "";
  const withQuery = (url: string) => url.includes("?") ? url : url + query;
  if (!control) return [...new Set([base, atHostOf(described, base), described])];
  if (control === "*") return [...new Set([base, join(base, control), described])];
  if (ABSOLUTE.test(control)) return [...new Set([control, withQuery(control), atHostOf(described, control)])];
  const path = join(base.replace(/\?.*/, ""), control.replace(/^\//, ""));
  const resolved = URL.parse(control, base)?.href ?? path;
  return [...new Set([join(base, control), withQuery(path), path, join(described, control), resolved])];
}

function join(base: string, control: string): string {
  return base.endsWith("/") ? base + control : `${base}/${control}`;
}

/** A camera behind NAT names its private address, and may not know it again in a request. */
function atHostOf(described: string, url: string): string {
  const origin = /^\w+:\/\/[^/?]*/;
  return url.replace(origin, () => origin.exec(described)?.[0] ?? "");
}
