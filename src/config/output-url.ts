import { formatAddress, isHost, isWildcard, parseAddress } from "../base/address.ts";

export const OUTPUT_URL_FORM = "udp://HOST:PORT, or an srt://, rtmp://, rtsp:// or hls: URL";

/** Gives the URL in the one form by which outputs are told apart. A plugin's scheme is left for the plugin to check. */
export function parseOutputUrl(text: string): URL | undefined {
  // These protocols have no fragments, while SRT's standard stream ids begin with "#!::" and passwords may have "#".
  const escaped = /^\s*(srt|rtmps?|rtsp):/i.test(text) ? text.replaceAll("#", "%23") : text;
  const url = /\s/.test(text.trim()) ? null : URL.parse(escaped.trim());
  if (url?.protocol === "udp:") {
    const address = parseAddress(/^udp:\/\/([^/]*)\/?$/i.exec(text.trim())?.[1]?.toLowerCase() ?? "");
    return address?.port && !isWildcard(address.host) ? new URL(`udp://${formatAddress(address)}`) : undefined;
  }
  if (!url || !/^(srt|rtmps?|rtsp):$/.test(url.protocol)) return url ?? undefined;
  const host = url.hostname.replace(/^\[|\]$/g, "");
  return isHost(host) && !isWildcard(host) && url.port !== "0" ? url : undefined;
}
