/** A TCP port that was free a moment ago, for a program that cannot pick its own. */
export function freePort() {
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  return listener.addr.port;
}
