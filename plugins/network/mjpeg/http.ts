// One GET without end. `fetch` would go by way of a proxy, ignore the system's certificates, and refuse the heads that
// small cameras write.
import { dial, isSuccess, MAX_REDIRECTS, portOf, redirectOf, refusal, USER_AGENT } from "../dial.ts";
import { formatHead, type Head, headerOf, parseHead } from "../head.ts";
import { Login } from "../login.ts";
import { Deadline, hostOf, type Native, poll } from "../receiver.ts";
import { Dechunker } from "./chunks.ts";

const ANSWER_TIMEOUT_MS = 8000;
const READ_BYTES = 64 * 1024;

/** A connection. What it reads is valid until the next read, and undefined at its end. */
interface Link extends Disposable {
  write(bytes: Uint8Array<ArrayBuffer>): unknown;
  read(): Promise<Uint8Array | undefined>;
}

/** The body at a URL, piece by piece, after any redirects and challenges. A piece is valid until the next. */
export async function* download(native: Native, start: URL, signal: AbortSignal): AsyncGenerator<Uint8Array> {
  let url = start;
  let login = new Login(url);
  let redirects = 0;
  let refusals = 0;
  while (true) {
    using link = await connect(native, url, signal);
    const target = url.pathname + url.search;
    const headers = { Host: url.host, "User-Agent": USER_AGENT, Accept: "*/*", Connection: "close" };
    await link.write(formatHead(`GET ${target} HTTP/1.1`, { ...headers, Authorization: login.sign("GET", target) }));
    const { head, rest } = await readHead(link, url);
    if (isSuccess(head)) return yield* readBody(link, head, rest, url);
    const next = redirectOf(head, url);
    if (next) {
      redirects++;
      if (redirects > MAX_REDIRECTS) throw new Error(`${start.host} redirects more than ${MAX_REDIRECTS} times`);
      login = login.redirected(url, next);
      url = next;
      refusals = 0;
      continue;
    }
    refusals++;
    const mayRetry = head.status === 401 && await login.answer(head.headers.get("www-authenticate") ?? [], refusals);
    if (!mayRetry) throw refusal(head, url);
  }
}

async function readHead(link: Link, { host }: URL): Promise<{ head: Head; rest: Uint8Array }> {
  let bytes = new Uint8Array();
  while (true) {
    const more = await link.read();
    if (!more) throw new Error(`${host} closed the connection`);
    bytes = Uint8Array.from([...bytes, ...more]);
    const head = parseHead(bytes);
    if (head && head.status === undefined) throw new Error(`${host} answers, but not in HTTP`);
    if (head) return { head, rest: bytes.subarray(head.length) };
  }
}

async function* readBody(link: Link, head: Head, first: Uint8Array, { host }: URL): AsyncGenerator<Uint8Array> {
  const length = Number(headerOf(head, "content-length"));
  // Some streams claim a length that they never reach, so as to please players.
  if (/^image\//i.test(headerOf(head, "content-type") ?? "") && length > 0 && length < 2 ** 25) {
    throw new Error(`${host} answers with one picture, not with an MJPEG stream; check the path`);
  }
  const chunks = /chunked/i.test(headerOf(head, "transfer-encoding") ?? "") ? new Dechunker() : undefined;
  for (let bytes: Uint8Array | undefined = first; bytes; bytes = await link.read()) {
    yield* chunks?.push(bytes) ?? [bytes];
    if (chunks?.isDone) return;
  }
}

async function connect(native: Native, url: URL, signal: AbortSignal): Promise<Link> {
  using deadline = new Deadline(signal, ANSWER_TIMEOUT_MS, () => "no answer");
  if (url.protocol === "http:") return await connectPlainly(url, deadline.signal, signal);
  // Deno's own TLS knows neither the system's certificates nor the ciphers of older cameras.
  const connection = await dial(native, url, deadline.signal);
  const look = () => {
    const bytes = connection.input.read();
    return bytes?.length === 0 ? undefined : { bytes };
  };
  return {
    write: (bytes) => connection.send(bytes),
    async read() {
      // Also when bytes are waiting: a fast sender would starve the event loop.
      await new Promise((resolve) => setTimeout(resolve));
      return (await poll(look, signal)).bytes;
    },
    [Symbol.dispose]: () => connection[Symbol.dispose](),
  };
}

async function connectPlainly(url: URL, connecting: AbortSignal, signal: AbortSignal): Promise<Link> {
  const socket = await Deno.connect({ hostname: hostOf(url), port: portOf(url), signal: connecting }).catch(() => {
    throw new Error(`cannot connect to ${url.host}`);
  });
  const close = () => socket[Symbol.dispose]();
  signal.addEventListener("abort", close);
  if (signal.aborted) close();
  const buffer = new Uint8Array(READ_BYTES);
  return {
    write: (bytes) => socket.write(bytes).catch(() => {}),
    async read() {
      const count = await socket.read(buffer).catch(() => null);
      return count === null ? undefined : buffer.subarray(0, count);
    },
    [Symbol.dispose]() {
      signal.removeEventListener("abort", close);
      close();
    },
  };
}
