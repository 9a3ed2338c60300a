/** What `Deno.serve` tells about a connection. */
export interface Connection {
  Bindings: { remoteAddr: { hostname: string } };
}
