import { type Address, formatAddress, isWildcard, parseAddress } from "../base/address.ts";

export const OUTPUT_URL_FORM = "udp://HOST:PORT, such as udp://192.168.1.20:5600";

/** Where an output sends, with its URL in the one form by which outputs are told apart. */
export interface OutputTarget extends Address {
  url: string;
}

/** Gives undefined for anything but {@link OUTPUT_URL_FORM}. */
export function parseOutputUrl(text: string): OutputTarget | undefined {
  const address = parseAddress(/^udp:\/\/([^/]*)\/?$/i.exec(text.trim())?.[1]?.toLowerCase() ?? "");
  if (!address || address.port === 0 || isWildcard(address.host)) return undefined;
  return { ...address, url: `udp://${formatAddress(address)}` };
}
