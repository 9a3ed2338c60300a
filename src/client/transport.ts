import { noAnswer, refusalOf } from "./error.ts";

/** Where the server is, and how to get in. */
export interface ClientOptions {
  /** Such as `http://192.168.1.10:8080`, with a path if a proxy serves it below one. */
  url: string | URL;
  /** What `camera-manager token` prints. It is not needed from loopback. */
  token?: string;
  /** Sends each request. @default the global `fetch` */
  fetch?: (url: string, init: RequestInit) => Promise<Response>;
  /** How long to wait for JSON, or for the start of any other reply. @default 60000 */
  timeoutMs?: number;
}

/** What every method takes last. */
export interface CallOptions {
  /** Aborts the call, which then rejects with the signal's reason. */
  signal?: AbortSignal;
  /** Further headers, such as `range`. */
  headers?: Record<string, string>;
}

/** One request. */
export interface Call extends CallOptions {
  /** The HTTP method. @default "GET" */
  method?: string;
  /** Goes into the URL. A date is sent in ISO 8601, and undefined is left out. */
  query?: Record<string, string | number | boolean | Date | undefined>;
  /** Text is sent as it is, and anything else as JSON. */
  body?: unknown;
}

/** Sends requests to one server. A path is one that starts at the server's root. */
export interface Transport {
  /** The whole URL of a path. It holds no token. */
  url(path: string, query?: Call["query"]): string;
  /** Gives a successful reply with its body unread. */
  send(path: string, call?: Call): Promise<Response>;
  /** Reads a successful reply within the time limit. */
  exchange<T>(path: string, call: Call, read: (response: Response) => T | Promise<T>): Promise<T>;
  /** Gives the parsed reply, or undefined for the status 204. */
  json<T>(path: string, call?: Call): Promise<T>;
  /** Gives the reply as text. */
  text(path: string, call?: Call): Promise<string>;
}

/** Makes the transport for a server. It throws a `TypeError` for a URL or a token that cannot be used. */
export function createTransport(options: ClientOptions): Transport {
  const { token, timeoutMs = 60_000, fetch: sendOne = (url, init) => fetch(url, init) } = options;
  const base = baseOf(options.url);
  if (token && !/^[!-~]+$/.test(token)) throw new TypeError("the token must be printable ASCII without spaces");

  const url: Transport["url"] = (path, query = {}) => {
    // The token must never follow a link to another host.
    if (!path.startsWith("/")) throw new TypeError(`expected a path that starts with "/", got "${path}"`);
    const target = new URL(base + path);
    for (const [name, value] of Object.entries(query)) {
      if (value !== undefined) target.searchParams.set(name, value instanceof Date ? value.toISOString() : `${value}`);
    }
    return target.href;
  };

  async function exchange<T>(path: string, call: Call, read: (response: Response) => T | Promise<T>): Promise<T> {
    const { method = "GET", body, signal } = call;
    const target = url(path, call.query);
    const headers = new Headers(call.headers);
    if (token) headers.set("authorization", `Bearer ${token}`);
    const isJson = body !== undefined && typeof body !== "string";
    if (isJson) headers.set("content-type", "application/json");
    signal?.throwIfAborted();
    // The caller's signal and the time limit are joined without AbortSignal.any, which older phones lack.
    const connection = new AbortController();
    const abort = () => connection.abort(signal?.reason);
    signal?.addEventListener("abort", abort, { once: true });
    const init = { method, headers, body: isJson ? JSON.stringify(body) : body, signal: connection.signal };
    const timer = setTimeout(abort, timeoutMs);
    let refusal, result;
    try {
      const response = await sendOne(target, init);
      if (response.ok || response.status === 304) {
        result = await read(response);
        return result;
      }
      refusal = await refusalOf(response);
    } catch (error) {
      signal?.throwIfAborted();
      if (connection.signal.aborted) throw noAnswer(`${base} did not answer within ${timeoutMs / 1000} s`);
      if (error instanceof SyntaxError) throw noAnswer(`${base} is no camera-manager, or its answer is damaged`, error);
      throw noAnswer(`cannot reach ${base}`, error);
    } finally {
      clearTimeout(timer);
      // The signal must still end a body that the caller reads.
      if (!(result instanceof Response)) signal?.removeEventListener("abort", abort);
    }
    throw refusal;
  }

  return {
    url,
    exchange,
    send: (path, call = {}) => exchange(path, call, (response) => response),
    json: (path, call = {}) =>
      exchange(path, call, (response) => response.status === 204 ? undefined : response.json()),
    text: (path, call = {}) => exchange(path, call, (response) => response.text()),
  };
}

/** A path below `/api/v1`, with each value as exactly one segment. */
export function api(parts: TemplateStringsArray, ...values: (string | number)[]): string {
  const segments = values.map((value) => {
    // A URL takes "", "." and ".." as steps to another route, however they are escaped.
    if (/^\.{0,2}$/.test(`${value}`)) throw new TypeError(`"${value}" is not an id or a name`);
    return encodeURIComponent(value);
  });
  return `/api/v1${String.raw(parts, ...segments)}`;
}

function baseOf(given: string | URL): string {
  try {
    const { protocol, origin, pathname } = new URL(given);
    if (/^https?:$/.test(protocol)) return origin + pathname.replace(/\/+$/, "");
  } catch { /* The runtime's own message gives no example. */ }
  throw new TypeError(`expected a URL such as http://192.168.1.10:8080, got "${given}"`);
}
