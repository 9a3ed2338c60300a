// An RTSP camera that behaves well, except where a test's quirks say otherwise.
import { createSocket } from "node:dgram";
import { createServer } from "node:net";
import { everyFrame, FPS } from "./clip.ts";

const MAX_PAYLOAD = 600;

/** An RTP packet before it is numbered. Its other fields override those of the header. */
interface Packet {
  payload: Buffer;
  marker?: boolean;
  type?: number;
  ssrc?: number;
  sequence?: number;
  time?: number;
}

/** How a camera misbehaves. */
export interface Quirks {
  /** The path and query at which it is described. */
  path?: string;
  /** Its Content-Base, or undefined for none. */
  base?(url: string): string | undefined;
  /** Rewrites its session description. */
  sdp?(text: string, url: string): string;
  /** Changes a reply's `status` and `headers`, or sets `isMute`, `hangsUp` or the `transport` that it sends by. */
  reply?(reply, request, session): void;
  /** Rewrites the text of a reply. */
  text?(text: string, request): string;
  /** Rewrites the NAL units of a frame. */
  units?(units: Buffer[], frame: number): Buffer[];
  /** Rewrites the packets of a frame. */
  packets?(packets: Packet[], frame: number, nextSequence: number): Packet[];
  /** Rewrites what it writes to the connection for a frame. */
  bytes?(bytes: Buffer, frame: number): Buffer;
  /** It sends nothing by this transport, though it agrees to. */
  silentOver?: "tcp" | "udp";
  /** It ends a session for which no request of this method succeeds, some time after the 3 s that it states. */
  keptAliveBy?: string;
  /** Checks a request's password: see digest.ts. */
  guard?(method: string, url: string, authorization?: string): string[] | undefined;
  sessionId?: string;
}

/** Serves a clip on a free port of loopback. `requests` lists what it was asked, and `progress` has the last frame sent. */
export async function rtspCamera(clip, quirks: Quirks = {}) {
  const udp = createSocket("udp4").on("error", () => {});
  await new Promise((resolve) => udp.bind(0, "127.0.0.1", resolve));
  const [links, requests, progress] = [new Set(), [], { frame: 0 }];
  const server = createServer({ noDelay: true }, (link) => {
    const session = { tracks: 0, stop() {}, others: () => [...links].filter((it) => it !== link && it.isPlaying) };
    links.add(link);
    link.on("error", () => {}).on("close", () => {
      links.delete(link);
      session.stop();
    });
    let text = "";
    link.on("data", (bytes) => {
      text += bytes.toString("latin1");
      while (true) {
        const length = text[0] === "$"
          ? 4 + 256 * text.charCodeAt(2) + text.charCodeAt(3)
          : text.indexOf("\r\n\r\n") + 4;
        if (!(length > 3 && length <= text.length)) return;
        if (text[0] !== "$") answer(link, session, text.slice(0, length));
        text = text.slice(length);
      }
    });
  });
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  const url = `rtsp://127.0.0.1:${server.address().port}${quirks.path ?? "/live"}`;

  function answer(link, session, text) {
    const header = (name) => new RegExp(`^${name}: (.*)\r`, "im").exec(text)?.[1];
    const [method, uri] = text.split(" ");
    const request = { method, url: uri, transport: header("Transport"), session: header("Session"), described: url };
    requests.push(request);
    const reply = { status: "200 OK", headers: [], body: "", transport: request.transport };
    if (method === "OPTIONS") reply.headers.push("Public: OPTIONS, DESCRIBE, SETUP, PLAY, GET_PARAMETER, TEARDOWN");
    if (method === "DESCRIBE") {
      const base = quirks.base ? quirks.base(url) : `${url}/`;
      reply.headers.push("Content-Type: application/sdp", ...(base ? [`Content-Base: ${base}`] : []));
      const sdp = "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 0.0.0.0\r\nt=0 0\r\nm=video 0 RTP/AVP 96\r\n" +
        `a=rtpmap:96 ${clip.codec.toUpperCase()}/90000\r\na=control:track1\r\n`;
      reply.body = quirks.sdp?.(sdp, url) ?? sdp;
    }
    if (reply.transport?.includes("client_port")) {
      reply.transport += `;server_port=${udp.address().port}-${udp.address().port}`;
    }
    const challenges = quirks.guard?.(method, uri, header("Authorization"));
    if (challenges) Object.assign(reply, { status: "401 Unauthorized", headers: challenges, body: "" });
    else quirks.reply?.(reply, request, session);
    const isGood = reply.status.startsWith("200");
    request.isGood = isGood;
    if (isGood && method === "SETUP") {
      session.tracks++;
      if (!uri.endsWith("audio")) session.transport = reply.transport;
      reply.headers.push(`Transport: ${reply.transport}`);
    }
    if (isGood && (method === "SETUP" || header("Session"))) {
      reply.headers.push(
        `Session: ${quirks.sessionId ?? "4711"};timeout=${quirks.keptAliveBy || quirks.sessionId ? 3 : 60}`,
      );
    }
    if (isGood && (method === "PLAY" || method === quirks.keptAliveBy)) session.aliveMs = performance.now();
    const lines = [`RTSP/1.0 ${reply.status}`, `CSeq: ${header("CSeq")}`, ...reply.headers];
    const whole = `${lines.join("\r\n")}\r\nContent-Length: ${reply.body.length}\r\n\r\n${reply.body}`;
    if (!reply.isMute) link.write(quirks.text?.(whole, request) ?? whole, "latin1");
    if (reply.hangsUp) link.end();
    if (isGood && method === "PLAY") play(link, session);
    if (method === "TEARDOWN") session.stop();
  }

  function play(link, session) {
    const port = Number(/client_port=(\d+)/.exec(session.transport)?.[1]);
    const channel = Number(/interleaved=(\d+)/.exec(session.transport)?.[1] ?? 0);
    let sequence = 65_500;
    const stop = everyFrame((frame) => {
      if (quirks.silentOver === (port ? "udp" : "tcp")) return;
      if (quirks.keptAliveBy && performance.now() - session.aliveMs > 10_000) return link.destroy();
      progress.frame = frame;
      const units = unitsOf(clip.frames[frame % clip.frames.length]);
      const packets = (quirks.units?.(units, frame) ?? units).flatMap((unit) => packetsOf(unit, clip.codec));
      packets.at(-1).marker = true;
      const datagrams = (quirks.packets?.(packets, frame, sequence) ?? packets).map((packet) => {
        const head = Buffer.from([0x80, (packet.marker ? 0x80 : 0) | (packet.type ?? 96), ...new Array(10).fill(0)]);
        head.writeUint16BE((packet.sequence ?? sequence++) & 0xffff, 2);
        head.writeUint32BE(1_000_000 + 90_000 * (packet.time ?? frame) / FPS, 4);
        head.writeUint32BE(packet.ssrc ?? 7, 8);
        return Buffer.concat([head, packet.payload]);
      });
      if (port) return datagrams.forEach((datagram) => udp.send(datagram, port, "127.0.0.1"));
      const bytes = Buffer.concat(
        datagrams.flatMap((it) => [Buffer.from([36, channel, it.length >> 8, it.length]), it]),
      );
      link.write(quirks.bytes?.(bytes, frame) ?? bytes);
    });
    session.stop();
    link.isPlaying = true;
    session.stop = () => {
      link.isPlaying = false;
      stop();
    };
  }

  return {
    url: quirks.guard ? url.replace("//", "//admin:se%2Fcret@") : url,
    requests,
    progress,
    async [Symbol.asyncDispose]() {
      await Promise.all([...links].map((link) => new Promise((resolve) => link.once("close", resolve).destroy())));
      await new Promise((resolve) => server.close(resolve));
      await new Promise((resolve) => udp.close(resolve));
    },
  };
}

/** The NAL units of a frame, without its delimiter, which cameras do not send. */
function unitsOf(frame: Buffer): Buffer[] {
  return frame.toString("latin1").split("\0\0\x01").slice(2).map((unit) =>
    Buffer.from(unit.replace(/\0+$/, ""), "latin1")
  );
}

function packetsOf(unit: Buffer, codec: string): Packet[] {
  if (unit.length <= MAX_PAYLOAD) return [{ payload: unit }];
  const [prefix, type] = codec === "h264" ? [[unit[0] & 0xe0 | 28], unit[0] & 31] : [[98, 1], unit[0] >> 1];
  const packets = [];
  for (let at = prefix.length; at < unit.length; at += MAX_PAYLOAD) {
    const flags = (at === prefix.length ? 0x80 : 0) | (at + MAX_PAYLOAD >= unit.length ? 0x40 : 0);
    packets.push({ payload: Buffer.from([...prefix, flags | type, ...unit.subarray(at, at + MAX_PAYLOAD)]) });
  }
  return packets;
}
