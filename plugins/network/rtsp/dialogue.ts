// Requests and replies with one RTSP camera. As in ffmpeg, a reply belongs to the last request whatever its CSeq says.
import type { Connection } from "drone-camera-manager/native";
import { dial, USER_AGENT } from "../dial.ts";
import { formatHead, headerOf } from "../head.ts";
import type { Login } from "../login.ts";
import { type Native, poll } from "../receiver.ts";
import { MAX_PACKETS_AT_ONCE } from "../socket-source.ts";
import { firstItem, type Item, type Message } from "./messages.ts";

const DEFAULT_TIMEOUT_S = 60;
/** Stands in for the reply to PLAY when the video comes first. */
const PLAYING: Message = { status: 200, headers: new Map(), length: 0, body: "" };

/** The camera has closed the connection. */
export class HangUpError extends Error {}

/** One camera's connection, with its login and its session. */
export class Dialogue implements Disposable {
  /** The session's id, once the camera has given one. */
  session: string | undefined;
  /** How long the session lasts without a request. */
  timeoutS: number = DEFAULT_TIMEOUT_S;
  /** The channel of the video, if that comes over this connection. Such a connection cannot be replaced. */
  videoChannel: number | undefined;
  #connection: Connection | undefined;
  #sequence = 0;

  constructor(private readonly native: Native, readonly url: URL, readonly login: Login) {}

  /** The present connection. There is one after a request has been answered. */
  get connection(): Connection {
    if (!this.#connection) throw this.#hangUp();
    return this.#connection;
  }

  /** Sends a request, signs in if need be, and gives the reply. */
  async ask(method: string, uri: string, headers: Record<string, string>, signal: AbortSignal): Promise<Message> {
    for (let refusals = 1;; refusals++) {
      const reply = await this.#exchange(method, uri, headers, signal).catch((error) => {
        // Some cameras hang up after each reply, or after a challenge.
        if (!(error instanceof HangUpError) || this.videoChannel !== undefined) throw error;
        this[Symbol.dispose]();
        return this.#exchange(method, uri, headers, signal);
      });
      if (method === "SETUP" && reply.status === 200) this.#noteSession(reply);
      if (reply.status !== 401) return reply;
      if (!await this.login.answer(reply.headers.get("www-authenticate") ?? [], refusals)) return reply;
    }
  }

  /** Sends a request, and leaves its reply to whoever reads the connection. */
  send(method: string, uri: string, headers: Record<string, string | undefined> = {}): void {
    this.#sequence++;
    this.#connection?.send(formatHead(`${method} ${uri} RTSP/1.0`, {
      CSeq: String(this.#sequence),
      "User-Agent": USER_AGENT,
      Session: this.session,
      Authorization: this.login.sign(method, uri),
      ...headers,
    }));
  }

  /**
   * Takes items off the connection until `judge` makes something of one. A packet for which it does stays there, so that
   * the video begins with it. Gives undefined if there is nothing more for now.
   */
  scan<T>(judge: (item: Item) => T | undefined): T | undefined {
    const { input } = this.connection;
    const bytes = input.peek();
    if (!bytes) throw this.#hangUp();
    let taken = 0;
    let found: T | undefined;
    for (let count = 0; count < MAX_PACKETS_AT_ONCE && found === undefined; count++) {
      const item = firstItem(bytes.subarray(taken));
      if (!item) break;
      if (item.message && item.message.status === undefined) this.#acknowledge(item.message);
      else found = judge(item);
      if (found === undefined || !item.packet) taken += item.length;
    }
    if (taken > 0) input.read(taken);
    return found;
  }

  /** Closes the connection. A further request would open another. */
  [Symbol.dispose](): void {
    this.#connection?.[Symbol.dispose]();
    this.#connection = undefined;
  }

  async #exchange(method: string, uri: string, headers: Record<string, string>, signal: AbortSignal): Promise<Message> {
    this.#connection ??= await dial(this.native, this.url, signal);
    // Line ends that trail the last reply would hide that the camera has hung up since.
    const trailing = this.#connection.input.peek();
    if (trailing?.length && trailing.every((byte) => byte <= 32)) this.#connection.input.read(trailing.length);
    this.send(method, uri, headers);
    const judge = ({ message, packet }: Item) => {
      const isPlaying = method === "PLAY" && packet && packet.channel === this.videoChannel;
      return isPlaying ? PLAYING : message;
    };
    return await poll(() => this.scan(judge), signal);
  }

  #noteSession(reply: Message): void {
    const header = headerOf(reply, "session");
    if (!header || this.session) return;
    this.session = header.split(";")[0]!.trim();
    this.timeoutS = Number(/;\s*timeout\s*=\s*(\d+)/i.exec(header)?.[1]) || DEFAULT_TIMEOUT_S;
  }

  /** A camera's own requests only ask whether the client is still there. */
  #acknowledge(request: Message): void {
    this.connection.send(formatHead("RTSP/1.0 200 OK", { CSeq: headerOf(request, "cseq"), Session: this.session }));
  }

  #hangUp(): HangUpError {
    return new HangUpError(`${this.url.host} closed the connection`);
  }
}
