// A device's video in a driver's process. Each frame is copied into shared memory, and out of it in the server, so a
// frame that the server holds outlives the driver. GStreamer's data protocol carries its format, time and flags along.
import { ownName, type Pad, type Pipeline, quote } from "../../native/mod.ts";
import {
  describeVideo,
  ORDINARY_VIDEO,
  PACE,
  PACE_NAME,
  parseIfLinked,
  playVideo,
  refuseDescription,
} from "../../pipeline/device-video.ts";
import { hardwareConverters } from "../../pipeline/hardware.ts";
import type { Mode, Video } from "../../plugin/mod.ts";
import { newSocketPath, SHARED_MEMORY } from "./shared-files.ts";

/** Only the part that frames are written to takes memory, and that is usually the room of one. */
const LEAST_AREA_BYTES = 128 << 20;
const MOST_BYTES_PER_PIXEL = 8;
const OWNER_ONLY = 0o600;
const SINK_NAME = ownName("exit");

/** Runs one video, and hands its frames to the server. */
export class VideoSender implements AsyncDisposable {
  readonly #stop = new AbortController();
  readonly #exit: Pad;

  private constructor(
    private readonly pipeline: Pipeline,
    private readonly video: Video,
    readonly socketPath: string,
    readonly areaPath: string | undefined,
    private readonly onEnd: (error: unknown) => void,
  ) {
    this.#exit = pipeline.padOf(PACE_NAME, "sink");
    this.#exit.admitOnlyBasicEvents();
    pipeline.ended.then(onEnd);
  }

  /** Builds the pipeline and makes the shared memory, but opens no device yet. `onEnd` gets undefined at the end. */
  static async prepare(video: Video, mode: Mode | undefined, onEnd: (error: unknown) => void): Promise<VideoSender> {
    const socketPath = newSocketPath();
    const areaBytes = Math.max(LEAST_AREA_BYTES, (mode ? mode.width * mode.height : 0) * MOST_BYTES_PER_PIXEL);
    const ending = `capsfilter caps=${quote(ORDINARY_VIDEO)} ! ${PACE} ! gdppay ! shmsink name=${SINK_NAME} ` +
      `socket-path=${quote(socketPath)} shm-size=${areaBytes} perms=${OWNER_ONLY} sync=false async=false ` +
      "enable-last-sample=false";
    await using owned = new AsyncDisposableStack();
    const pipeline = owned.use(await link(describeVideo(video), ending));
    const earlier = await ownAreas();
    using sink = pipeline.element(SINK_NAME);
    await sink.setState("ready");
    const area = (await ownAreas()).find((path) => !earlier.includes(path));
    owned.move();
    return new VideoSender(pipeline, video, socketPath, area, onEnd);
  }

  /** Gives the moment on the monotonic clock from which the frames' times count. */
  async start(): Promise<bigint> {
    const base = Promise.withResolvers<bigint>();
    await playVideo(this.pipeline, this.video, {
      signal: this.#stop.signal,
      onBase: base.resolve,
      onFailure: this.onEnd,
    });
    return await base.promise;
  }

  requestKeyframe(): Promise<void> {
    return this.#exit.requestKeyframe();
  }

  [Symbol.asyncDispose](): Promise<void> {
    this.#stop.abort();
    this.#exit[Symbol.dispose]();
    return this.pipeline[Symbol.asyncDispose]();
  }
}

/** Frames in device memory cannot leave their process, so the board's converter copies them out. */
async function link(head: string, ending: string): Promise<Pipeline> {
  const direct = await parseIfLinked(`${head} ! ${ending}`);
  if (direct) return direct;
  for (const { element } of hardwareConverters()) {
    const converted = await parseIfLinked(`${head} ! ${element} ! video/x-raw,format={I420,NV12} ! ${ending}`);
    if (converted) return converted;
  }
  return await refuseDescription(head, "in ordinary memory or in one that this board can copy from");
}

/** The files of this process's shmsinks, which name them after it. */
async function ownAreas(): Promise<string[]> {
  const prefix = `shmpipe.${String(Deno.pid).padStart(5)}.`;
  const entries = await Array.fromAsync(Deno.readDir(SHARED_MEMORY));
  return entries.filter(({ name }) => name.startsWith(prefix)).map(({ name }) => `${SHARED_MEMORY}/${name}`);
}
