import { output, Process, run } from "./process.ts";
import { until } from "./wait.ts";

const QUICK_START = ["-analyzeduration", "0", "-probesize", "32", "-fpsprobesize", "0", "-threads", "1"];

/** ffmpeg, playing a stream. It reports the mean brightness of each picture that it decodes. */
export class Player extends Process {
  constructor(input: string, transport = "tcp", host: string[] = []) {
    const source = input.startsWith("rtsp:")
      ? ["-rtsp_transport", transport]
      : ["-protocol_whitelist", "file,udp,rtp,tcp,http,rtmp"];
    const filter = "showinfo=checksum=1";
    const [program, ...args] = [
      ...host,
      "ffmpeg",
      "-nostats",
      ...QUICK_START,
      ...source,
      "-i",
      input,
      "-vf",
      filter,
      "-f",
      "null",
      "-",
    ];
    super(program, args);
  }

  get pictures() {
    return [...this.stderr.matchAll(/ s:(\d+x\d+) .* checksum:(\w+) .* mean:\[(\d+)/g)]
      .map(([, size, checksum, luma]) => ({ size, checksum, luma: Number(luma) }));
  }

  get codec() {
    return /Video: (\w+)/.exec(this.stderr)?.[1];
  }

  /** What the decoder complained of. */
  get damage() {
    return this.stderr.match(/.*(corrupt|error while decoding|concealing|non-existing|Could not find ref).*/g) ?? [];
  }

  /** Waits for that many more pictures, of those that pass the test, and gives them. */
  async more(count = 10, test = (_picture) => true) {
    const seen = this.pictures.length;
    const fresh = () => this.pictures.slice(seen).filter(test);
    await until(`${count} pictures`, () => this.status || fresh().length >= count).catch(() => {});
    if (fresh().length < count) throw new Error(`ffmpeg gave too few pictures:\n${this.stderr.slice(-2000)}`);
    return fresh();
  }
}

/** Plays some pictures, and tells what they were. */
export async function play(url: string, transport = "tcp") {
  await using player = new Player(url, transport);
  const pictures = await player.more();
  return { codec: player.codec, size: pictures[0].size, pictures, damage: player.damage };
}

/** The status with which a server turns ffprobe away. */
export async function refusal(url: string) {
  const { stderr } = await run("ffprobe", ["-rtsp_transport", "tcp", url]);
  return Number(/(?:failed:|Server returned) (\d{3})/.exec(stderr)?.[1]);
}

export async function probe(input: string, ...args: string[]) {
  return JSON.parse(await output("ffprobe", "-v", "error", "-of", "json", ...args, input));
}

/** Two neighbouring UDP ports, for RTP and RTCP, and a session description that plays the first. */
export async function rtpReceiver(folder: string, encoding = "H264") {
  const { createSocket } = await import("node:dgram");
  const bind = (port: number) =>
    new Promise<number | undefined>((resolve) => {
      const socket = createSocket("udp4").on("error", () => socket.close(() => resolve(undefined)));
      socket.bind(port, "127.0.0.1", () => {
        const { port } = socket.address();
        socket.close(() => resolve(port));
      });
    });
  const port = await until("two free ports", async () => {
    const first = await bind(0);
    return first! % 2 === 0 && await bind(first! + 1) && first;
  });
  const sdp = `${folder}/${port}.sdp`;
  await Deno.writeTextFile(sdp, `v=0\nc=IN IP4 127.0.0.1\nm=video ${port} RTP/AVP 96\na=rtpmap:96 ${encoding}/90000\n`);
  return { url: `udp://127.0.0.1:${port}`, sdp };
}
