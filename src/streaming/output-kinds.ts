import { describeElement, ElementFactory } from "../native/mod.ts";
import { MAX_UNSENT_BYTES } from "../native/gstreamer/send-queue.ts";
import { failureText } from "../pipeline/lifetime.ts";
import type { OutputKind } from "../plugin/streaming.ts";
import { PAYLOADERS } from "./payload.ts";

const udp: OutputKind = {
  open: ({ url, codec }) => ({
    description: `${PAYLOADERS[codec]} ! udpsink name=sink buffer-size=${MAX_UNSENT_BYTES} sync=false async=false`,
    seamless: true,
    async attach(pipeline) {
      const host = url.hostname.replace(/^\[|\]$/g, "");
      using sink = pipeline.element("sink");
      // This looks the name up, which may take long.
      await sink.setLive({ clients: "", port: Number(url.port), host });
      if (!sink.get("clients")) throw new Error(`cannot find the address of ${host}`);
    },
    // A failed send is only a warning, one for each packet.
    progress(pipeline) {
      using sink = pipeline.element("sink");
      return Number(sink.get("bytes-served"));
    },
  }),
};

const srt: OutputKind = {
  explain,
  codecs: ["h264", "h265"],
  check({ port, searchParams }) {
    if (!port) throw new Error("it needs a port");
    if ((searchParams.get("mode") ?? "caller") !== "caller") throw new Error("an SRT output is always the caller");
    if (!/^\d{1,5}$/.test(searchParams.get("latency") ?? "0")) throw new Error("its latency must be in milliseconds");
    const { length } = new TextEncoder().encode(searchParams.get("passphrase") ?? "");
    if (length > 0 && (length < 10 || length > 79)) throw new Error("its passphrase must have 10 to 79 characters");
  },
  async open({ url, codec }) {
    using factory = ElementFactory.require("srtsink");
    using sample = await factory.create();
    // Its own reconnecting would hide a dead link, and is all that older versions have.
    const once = sample.has("auto-reconnect") ? { "auto-reconnect": false } : undefined;
    const sink = describeElement("srtsink", { uri: url.href, sync: false, async: false, ...once });
    return {
      description: `${codec}parse ! mpegtsmux alignment=7 ! identity name=muxed ! ${sink}`,
      // The muxer goes on taking frames while the sink waits for a connection.
      progress(pipeline) {
        using muxed = pipeline.element("muxed");
        return Number(muxed.getStructure("stats")!.fields["num-buffers"]);
      },
    };
  },
};

const rtmp: OutputKind = {
  explain,
  codecs: ["h264"],
  check({ pathname }) {
    if (!/^\/.+\/.+/.test(pathname)) throw new Error("its path needs two parts, as in /live/drone");
  },
  open: ({ url }) => ({
    description: `h264parse ! flvmux streamable=true ! ${
      describeElement("rtmp2sink", { location: url.href, sync: false, async: false })
    }`,
  }),
};

const rtsp: OutputKind = {
  explain,
  open: ({ url }) => ({
    // Its own reconnecting, which happens over TCP too, closes the socket under the thread that is sending.
    description: describeElement("rtspclientsink", {
      location: url.href,
      protocols: "tcp",
      latency: 0,
      "udp-reconnect": false,
    }),
  }),
};

/** By the scheme of their URLs. */
export const BUILT_IN_OUTPUTS: Record<string, OutputKind> = { udp, srt, rtmp, rtmps: rtmp, rtsp };

/** Words the usual failures of the built-in kinds by their cause. Any other stays as it is. */
function explain(error: unknown, { host }: URL): string {
  const message = failureText(error);
  if (/unauthorized|no supported authentication/i.test(message)) return `${host} refused the user name or password`;
  if (/unacceptable TLS certificate/i.test(message)) return `the certificate of ${host} is not trusted`;
  if (/SRT socket/.test(message)) {
    return `no connection to ${host}; check that it listens, and the streamid and passphrase`;
  }
  return /failed to connect\.|connection refused/i.test(message) ? `cannot connect to ${host}` : message;
}
