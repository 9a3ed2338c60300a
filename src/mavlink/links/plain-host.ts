/** Takes an IPv4 address out of the IPv6 form in which a socket for both families gives it. */
export function plainHost(host: string): string {
  return host.replace(/^::ffff:(?=[\d.]+$)/i, "");
}
