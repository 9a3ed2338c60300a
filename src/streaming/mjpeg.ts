// Motion JPEG over HTTP, for viewers without WebRTC. There is no queue: whenever a reader is ready, it gets the newest
// picture, so a slow one loses only its own.
import { concat } from "../base/bytes.ts";
import { Refusal } from "../base/errors.ts";
import { pause } from "../base/time.ts";
import type { ProfileSettings } from "../model/stream.ts";
import type { MjpegQuery } from "../model/video.ts";
import type { Mode } from "../native/mod.ts";
import type { Feed } from "../pipeline/feed.ts";
import { passesThrough, type Wish } from "../pipeline/profile.ts";
import type { Watchable } from "./live-stream.ts";

const MAX_MJPEG_VIEWERS = 16;
/** How many different queries one camera serves at once. Each needs an encoder of its own. */
const MAX_MJPEG_PROFILES = 3;
const BOUNDARY = "picture";
/** The content type of the reply. */
export const MJPEG_TYPE = `multipart/x-mixed-replace; boundary=${BOUNDARY}`;
const POLL_MS = { flowing: 5, waiting: 50 };
/** A reader that takes nothing for this long gives up its place. */
const STALL_MS = 30_000;

interface Reader {
  camera: string;
  profile: string;
  end(): void;
}

/** The MJPEG viewers of all cameras. */
export class MjpegService implements Disposable {
  readonly #readers = new Set<Reader>();

  /** @param complete Adds to a camera's own picture what the camera left out. */
  constructor(private readonly complete: (jpeg: Uint8Array) => Promise<Uint8Array>) {}

  /** The body of the reply. It goes on through the camera's absences. */
  open({ id: camera, stream }: Watchable, query: MjpegQuery): ReadableStream<Uint8Array> {
    const profile = JSON.stringify([query.width, query.fps, query.quality]);
    const others = [...this.#readers].filter((reader) => reader.camera === camera).map((reader) => reader.profile);
    if (this.#readers.size >= MAX_MJPEG_VIEWERS) {
      throw new Refusal("limit", `the limit is ${MAX_MJPEG_VIEWERS} MJPEG viewers`);
    }
    if (new Set([profile, ...others]).size > MAX_MJPEG_PROFILES) {
      throw new Refusal("limit", `the limit is ${MAX_MJPEG_PROFILES} different MJPEG queries for one camera`);
    }
    const owned = new DisposableStack();
    const seat = owned.use(stream.join({ kind: "viewer", adapt: (settings, source) => wish(query, settings, source) }));
    let stall: ReturnType<typeof setTimeout> | undefined;
    let lastCount = 0;
    let dueMs = 0;
    owned.defer(() => clearTimeout(stall));
    let reader: Reader;
    return new ReadableStream<Uint8Array>({
      start: (controller) => {
        const end = () => {
          if (owned.disposed) return;
          owned.dispose();
          controller.close();
        };
        reader = { camera, profile, end };
        this.#readers.add(reader);
        owned.defer(() => this.#readers.delete(reader));
        controller.enqueue(new TextEncoder().encode(`--${BOUNDARY}\r\n`));
      },
      pull: async (controller) => {
        clearTimeout(stall);
        while (!owned.disposed) {
          const { feed } = seat;
          // An encoder has the rate already; the camera's own pictures are thinned out here.
          const periodMs = query.fps && seat.passthrough ? 1000 / query.fps : 0;
          const nowMs = performance.now();
          const picture = nowMs >= dueMs && feed && newerPicture(feed, lastCount);
          if (picture) {
            lastCount = picture.count;
            // The pace is kept, unless the reader is a whole period late.
            if (nowMs - dueMs > periodMs) dueMs = nowMs;
            dueMs += periodMs;
            const jpeg = await this.complete(picture.jpeg).catch(() => picture.jpeg);
            if (owned.disposed) return;
            stall = setTimeout(reader.end, STALL_MS);
            return controller.enqueue(part(jpeg));
          }
          await pause(Math.max(dueMs - nowMs, feed ? POLL_MS.flowing : POLL_MS.waiting));
        }
      },
      cancel: () => owned.dispose(),
    }, { highWaterMark: 0 });
  }

  /** Ends the viewers of one camera. */
  close(cameraId: string): void {
    for (const reader of this.#readers) if (reader.camera === cameraId) reader.end();
  }

  [Symbol.dispose](): void {
    for (const reader of this.#readers) reader.end();
  }
}

/** Pictures are told apart by their count, since a source need not give them times. */
function newerPicture(feed: Feed, lastCount: number): { jpeg: Uint8Array; count: number } | undefined {
  const count = feed.outlet.totals.frames;
  using frame = count === lastCount ? undefined : feed.outlet.lastFrame();
  return frame && { jpeg: frame.copyBytes(), count };
}

/** What the query leaves open follows the live stream. No picture is enlarged. */
function wish({ width, fps, quality }: MjpegQuery, live: ProfileSettings, source: Mode | undefined): Wish {
  const settings: Wish = {
    ...live.codec === "mjpeg" && live,
    codec: "mjpeg",
    width: width ? Math.min(width, source?.width ?? width) : live.width,
    height: width ? undefined : live.height,
    ...quality && { quality },
    fps: fps ? undefined : live.fps,
    overlay: live.overlay,
    withoutRtp: true,
  };
  // The camera's own pictures are thinned out as they are sent, so a lower rate needs no encoder.
  const isPassedThrough = source !== undefined && passesThrough(settings, source);
  return fps && !isPassedThrough ? { ...settings, fps } : settings;
}

/** The boundary comes last, since a browser shows a picture only once it has seen that. */
function part(jpeg: Uint8Array): Uint8Array {
  const head = new TextEncoder().encode(`Content-Type: image/jpeg\r\nContent-Length: ${jpeg.length}\r\n\r\n`);
  const tail = new TextEncoder().encode(`\r\n--${BOUNDARY}\r\n`);
  return concat([head, jpeg, tail]);
}
