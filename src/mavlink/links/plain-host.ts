/** A socket that takes both families gives IPv4 addresses in IPv6's form. */
export function plainHost(host: string): string {
  return host.replace(/^::ffff:(?=[\d.]+$)/i, "");
}
