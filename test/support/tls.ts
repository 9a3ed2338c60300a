import { withMount } from "./namespace.ts";
import { freePort } from "./ports.ts";
import { output, Process, tempFolder } from "./process.ts";
import { until } from "./wait.ts";

/**
 * TLS before a loopback port, by socat, with a self-signed certificate. `trusting` is a command prefix, behind which
 * that certificate is the system's only one.
 */
export async function tlsFront(port: number) {
  await using owned = new AsyncDisposableStack();
  const { path } = owned.use(await tempFolder());
  const [key, certificate, front] = [`${path}/key.pem`, `${path}/certificate.pem`, freePort()];
  const request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1";
  await output("openssl", ...request.split(" "), "-keyout", key, "-out", certificate);
  const listen = `OPENSSL-LISTEN:${front},bind=127.0.0.1,fork,verify=0,key=${key},cert=${certificate}`;
  const socat = owned.use(new Process("socat", ["-d", "-d", listen, `TCP:127.0.0.1:${port}`]));
  await until("socat", () => socat.stderr.includes("listening on"));
  const held = owned.move();
  return {
    host: `127.0.0.1:${front}`,
    trusting: withMount("--bind", certificate, "/etc/ssl/certs/ca-certificates.crt"),
    [Symbol.asyncDispose]: () => held.disposeAsync(),
  };
}
