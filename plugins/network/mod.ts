/**
 * Cameras on a network: `rtsp://`, RTP arriving at `udp://HOST:PORT`, and MJPEG from `http://`.
 *
 * @module
 */
import type { NativeError } from "drone-camera-manager/native";
import type { Device, DeviceOptions, Plugin, PluginHost } from "drone-camera-manager/plugin";

const RTP = {
  h264: { name: "H264", depayloader: "rtph264depay" },
  h265: { name: "H265", depayloader: "rtph265depay" },
  mjpeg: { name: "JPEG", depayloader: "rtpjpegdepay" },
};

/** What libsoup 2 gives in place of an HTTP status when nobody answers. */
const SOUP_STATUS_CANT_CONNECT = 4;

type Options = DeviceOptions["options"];
type Describe = PluginHost["native"]["describeElement"];

/** Makes the plugin. It discovers nothing: each camera needs its URL as a source. */
export default function networkPlugin({ native }: PluginHost): Plugin {
  /** The sources that are asked for UDP, because they had no stream to give over TCP. */
  const udpOnly = new Set<string>();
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
      const description =
        describeSource(url, udpOnly.has(source) ? { transport: "udp", ...options } : options, native.describeElement) +
        withRate(options, native.describeElement);
      return {
        info: {
          name: `Network camera ${url.host}`,
          model: "Network camera",
          driver: url.protocol.slice(0, -1),
          bus: url.host,
        },
        video: () => ({ description }),
        explain: (message, error) => {
          if (error instanceof native.NoFramesError) return error.begun ? undefined : explainSilence(url);
          if (error && refusesTransport(error)) {
            if (options.transport) {
              return `${url.host} gives no video over ${options.transport}; leave options.transport out`;
            }
            const wasUdp = udpOnly.delete(source);
            if (!wasUdp) udpOnly.add(source);
            return `${url.host} gives no video over ${wasUdp ? "udp, so tcp" : "tcp, so udp"} is tried next`;
          }
          return (error && explainError(error, url)) ?? withoutUrl(message);
        },
      };
    },
  };
}

function describeSource(url: URL, options: Options, describe: Describe): string {
  if (url.protocol === "udp:") return fromRtp(url, options, describe);
  return url.protocol.startsWith("rtsp") ? fromRtsp(url, options, describe) : fromHttp(url, describe);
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

function fromHttp(url: URL, describe: Describe): string {
  const live = { "is-live": true, "do-timestamp": true, timeout: 5, retries: 0, proxy: "", blocksize: 65536 };
  return `${describe("souphttpsrc", { ...access(url), ...live })} ! multipartdemux ! image/jpeg`;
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

/** Only RTP needs this: the other kinds of camera report an error if nobody answers. */
function explainSilence({ protocol, host }: URL): string | undefined {
  if (protocol !== "udp:") return undefined;
  return `no keyframe has arrived at ${host}; check that its sender sends RTP, and options.codec`;
}

function explainError(error: NativeError, { protocol, host }: URL): string | undefined {
  if (protocol === "udp:") {
    if (error.errno === "EADDRINUSE") return `another program or camera listens on ${host}`;
    if (error.errno === "EADDRNOTAVAIL") {
      return `${host} is not this machine's; write where RTP arrives, such as 0.0.0.0`;
    }
    return undefined;
  }
  if (error.status === 401) return `${host} refused the user name or password`;
  if (error.status === 404) return `${host} has no video at that path`;
  if (error.untrustedCertificate) return `the certificate of ${host} is not trusted`;
  // GStreamer reports a failed handshake like any failed connection, and souphttpsrc gives no cause for either.
  const orTls = protocol.endsWith("s:") ? ", or its certificate is not trusted" : "";
  if (failedToConnect(error)) return `cannot connect to ${host}${orTls}`;
  if (protocol.startsWith("http") && error.flow === "error") return `no connection to ${host}${orTls}`;
  if (error.kind === "stream/demux" && error.sourceType === "GstMultipartDemux") {
    return `${host} answers, but not with an MJPEG stream; check the path`;
  }
  return undefined;
}

/** rtspsrc reports this when every SETUP was answered with "461 Unsupported Transport", or there was no video to set up. */
function refusesTransport({ kind, sourceType }: NativeError): boolean {
  return sourceType === "GstRTSPSrc" && kind === "stream/codec-not-found";
}

function failedToConnect({ kind, sourceType, status, errno }: NativeError): boolean {
  if (sourceType === "GstRTSPSrc" && kind === "resource/open-read-write") return true;
  return status === SOUP_STATUS_CANT_CONNECT || ["ECONNREFUSED", "EHOSTUNREACH", "ENETUNREACH"].includes(errno ?? "");
}

/** souphttpsrc repeats the URL, and many cameras take their password in its path or query, under names of their own. */
function withoutUrl(message: string): string {
  return message.replace(/, URL: \S+ Redirect to: (\(NULL\)|[^\s)]+)/, "");
}
