/**
 * Cameras on a network: `rtsp://`, RTP arriving at `udp://HOST:PORT`, and MJPEG from `http://`.
 *
 * @module
 */
import type { Device, DeviceOptions, Plugin, PluginHost } from "drone-camera-manager/plugin";

const RTP = {
  h264: { name: "H264", depayloader: "rtph264depay" },
  h265: { name: "H265", depayloader: "rtph265depay" },
  mjpeg: { name: "JPEG", depayloader: "rtpjpegdepay" },
};

type Options = DeviceOptions["options"];
type Describe = PluginHost["native"]["describeElement"];

export default function networkPlugin({ native }: PluginHost): Plugin {
  return {
    name: "network",
    schemes: ["rtsp", "rtsps", "udp", "http", "https"],
    create(source, { options }): Device {
      const url = URL.parse(source.replace(/^udp:\/\/@?(?=:)/, "udp://0.0.0.0"));
      // The source may hold a password, so no message shows it.
      // A password that begins with digits passes for a port, and leaves the real host in the rest.
      if (!url?.hostname || /#.*@|@\d+(\.\d+){3}/.test(url.pathname + url.search + url.hash)) {
        throw new Error('its source is not a valid URL; write "/", "?" and "#" in a password as %2F, %3F and %23');
      }
      const build = url.protocol === "udp:" ? fromRtp : url.protocol.startsWith("rtsp") ? fromRtsp : fromHttp;
      const description = build(url, options, native.describeElement) + withRate(options, native.describeElement);
      return {
        info: {
          name: `Network camera ${url.host}`,
          model: "Network camera",
          driver: url.protocol.slice(0, -1),
          bus: url.host,
        },
        video: () => ({ description }),
        explain: (message) => explain(message, url),
      };
    },
  };
}

function fromRtsp(url: URL, options: Options, describe: Describe): string {
  const protocols = choice(options, "transport", ["tcp", "udp"]);
  const latency = latencyMs(options, protocols === "tcp" ? 0 : 20);
  const source = describe("rtspsrc", { ...access(url), protocols, latency, "tcp-timeout": 5_000_000 });
  return `${source} ! application/x-rtp,media=video ! parsebin`;
}

function fromRtp({ hostname, port }: URL, options: Options, describe: Describe): string {
  if (!Number(port)) throw new Error("its source needs a port, as in udp://0.0.0.0:5600");
  const { name, depayloader } = RTP[choice(options, "codec", ["h264", "h265", "mjpeg"])];
  const source = describe("udpsrc", {
    address: hostname.replace(/^\[|\]$/g, ""),
    port: Number(port),
    // Sharing a port would quietly take the video away from whoever has it.
    reuse: false,
    caps: `application/x-rtp,media=video,clock-rate=90000,encoding-name=${name}`,
  });
  return `${source} ! rtpjitterbuffer latency=${latencyMs(options, 20)} ! ${depayloader}`;
}

function fromHttp(url: URL, _options: Options, describe: Describe): string {
  const live = { "is-live": true, "do-timestamp": true, timeout: 5, retries: 0, proxy: "", blocksize: 65536 };
  return `${describe("souphttpsrc", { ...access(url), ...live })} ! multipartdemux ! image/jpeg ! jpegparse`;
}

/** MJPEG never tells its rate, and H.264 need not. */
function withRate({ fps }: Options, describe: Describe): string {
  if (fps === undefined) return "";
  if (typeof fps !== "number" || !(fps >= 0.1 && fps <= 240)) {
    throw new Error(`options.fps: expected a number from 0.1 to 240, got ${JSON.stringify(fps)}`);
  }
  const rate = `framerate=${Math.round(fps * 1000)}/1000`;
  const caps = ["image/jpeg", "video/x-h264", "video/x-h265"].map((type) => `${type},${rate}`).join(";");
  return ` ! ${describe("capssetter", { caps })}`;
}

/** The password is kept out of the location, which GStreamer repeats in its errors. */
function access(url: URL): Record<string, string> {
  const location = Object.assign(new URL(url), { username: "", password: "" }).href;
  const decode = (text: string) => new URLSearchParams(`x=${text.replace(/[+&]/g, encodeURIComponent)}`).get("x")!;
  return url.username ? { location, "user-id": decode(url.username), "user-pw": decode(url.password) } : { location };
}

function choice<const T extends string>(options: Options, key: string, values: T[]): T {
  const value = values.find((value) => value === (options[key] ?? values[0]));
  if (!value) {
    throw new Error(`options.${key}: expected one of ${values.join(", ")}, got ${JSON.stringify(options[key])}`);
  }
  return value;
}

function latencyMs({ latency_ms }: Options, usual: number): number {
  const value = latency_ms ?? usual;
  if (Number.isInteger(value) && Number(value) >= 0 && Number(value) <= 1000) return Number(value);
  throw new Error(`options.latency_ms: expected a whole number from 0 to 1000, got ${JSON.stringify(value)}`);
}

function explain(message: string, { protocol, host }: URL): string | undefined {
  if (/unauthorized|\b401\b/i.test(message)) return `${host} refused the user name or password`;
  if (protocol === "udp:") {
    if (/already in use/i.test(message)) return `another program or camera listens on ${host}`;
    if (/cannot assign/i.test(message)) {
      return `${host} is not this machine's; write where RTP arrives, such as 0.0.0.0`;
    }
    return /^no first frame/.test(message)
      ? `no keyframe has arrived at ${host}; check that its sender sends RTP, and options.codec`
      : undefined;
  }
  if (/unacceptable TLS certificate/i.test(message)) return `the certificate of ${host} is not trusted`;
  // GStreamer reports a failed handshake like any failed connection, and souphttpsrc gives no cause for either.
  const orTls = protocol.endsWith("s:") ? ", or its certificate is not trusted" : "";
  if (/failed to connect|could not connect|refused|unreachable/i.test(message)) {
    return `cannot connect to ${host}${orTls}`;
  }
  if (protocol.startsWith("http") && /reason error \(-5\)/.test(message)) return `no connection to ${host}${orTls}`;
  if (/\(404\)/.test(message)) return `${host} has no video at that path`;
  if (/boundary not found/i.test(message)) return `${host} answers, but not with an MJPEG stream; check the path`;
  // Many cameras take their password in the path or the query, under names of their own.
  return message.replace(/, URL: \S+ Redirect to: (\(NULL\)|[^\s)]+)/, "");
}
