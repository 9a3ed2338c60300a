// What the frames of a `shm:` output look like, from its URL and the camera's picture.
import { fraction } from "drone-camera-manager/native";
import type { RawPicture } from "drone-camera-manager/plugin";

/** The pixel formats on offer, by GStreamer's names. */
const FORMATS = {
  BGR: { bytesPerPixel: 3, yuv: false },
  RGB: { bytesPerPixel: 3, yuv: false },
  BGRA: { bytesPerPixel: 4, yuv: false },
  RGBA: { bytesPerPixel: 4, yuv: false },
  GRAY8: { bytesPerPixel: 1, yuv: false },
  GRAY16_LE: { bytesPerPixel: 2, yuv: false },
  I420: { bytesPerPixel: 1.5, yuv: true },
  NV12: { bytesPerPixel: 1.5, yuv: true },
  YUY2: { bytesPerPixel: 2, yuv: true },
};
type PixelFormat = keyof typeof FORMATS;

const SIDE = { min: 32, max: 8192 };
const FPS = { min: 0.1, max: 240 };
const KEYS = ["format", "width", "height", "fps"];

/** The frames that readers get. Their rate is unknown if the camera's is. */
export interface Frames extends RawPicture {
  format: PixelFormat;
}

/** What a URL asks for. Throws what is wrong with it. Only numbers and known names come out of it. */
export function parseQuery({ href, search, searchParams }: URL): Partial<Frames> {
  if (href !== `shm:${search}`) {
    throw new Error('write "shm:", or add a query as in "shm:?width=640"; the server chooses the path');
  }
  for (const key of searchParams.keys()) {
    if (!KEYS.includes(key)) throw new Error(`its query takes only ${KEYS.join(", ")}`);
    if (searchParams.getAll(key).length > 1) throw new Error(`it has ${key} twice`);
  }
  const format = searchParams.get("format") ?? undefined;
  if (format !== undefined && !Object.hasOwn(FORMATS, format)) {
    throw new Error(`its format must be one of ${Object.keys(FORMATS).join(", ")}`);
  }
  const number = (key: string, form: RegExp, what: string, { min, max }: typeof SIDE) => {
    const text = searchParams.get(key);
    if (text === null) return undefined;
    const value = Number(text);
    if (form.test(text) && value >= min && value <= max) return value;
    throw new Error(`its ${key} must be ${what} from ${min} to ${max}`);
  };
  return {
    format: format as PixelFormat | undefined,
    width: number("width", /^\d+$/, "a whole number", SIDE),
    height: number("height", /^\d+$/, "a whole number", SIDE),
    fps: number("fps", /^\d+(\.\d{1,3})?$/, "a number", FPS),
  };
}

/** Fills in what the URL leaves open. One side alone keeps the picture's shape, and no frame is repeated. */
export function resolveFrames({ format = "BGR", width, height, fps }: Partial<Frames>, picture: RawPicture): Frames {
  const even = (side: number) => 2 * Math.max(1, Math.round(side / 2));
  const aspect = picture.width / picture.height;
  return {
    format,
    width: width ?? (height ? even(height * aspect) : picture.width),
    height: height ?? (width ? even(width / aspect) : picture.height),
    fps: fps ? Math.min(fps, picture.fps ?? Infinity) : picture.fps,
  };
}

/** The most that one frame takes, with the padding of its rows and planes. */
export function frameBytes({ format, width, height }: Frames): number {
  const alignmentBytes = 64;
  return Math.ceil((width + 8) * (height + 1) * FORMATS[format].bytesPerPixel) + alignmentBytes;
}

/** All that a reader must be told, since only bytes pass through the shared memory. */
export function frameCaps(frames: Frames): string {
  return `${layoutCaps(frames)},framerate=${frames.fps ? fraction(frames.fps) : "0/1"}`;
}

/** From the camera's raw frames to the readers'. An element that has nothing to do passes frames on untouched. */
export function describeConversion(frames: Frames, picture: RawPicture): string {
  const steps: string[] = [];
  if (frames.fps && frames.fps !== picture.fps) {
    // The caps may tell too low a rate, or none, and videorate would then refuse to drop frames.
    steps.push('capssetter caps="video/x-raw,framerate=1000/1"');
    steps.push("videorate drop-only=true skip-to-first=true", `video/x-raw,framerate=${fraction(frames.fps)}`);
  }
  // The size is fixed here even if it is the picture's, so that no frame of another size ever reaches a reader.
  steps.push("videoscale", "videoconvert", layoutCaps(frames));
  return steps.join(" ! ");
}

function layoutCaps({ format, width, height }: Frames): string {
  // Cameras differ in the range and matrix of their YUV. This is the one that OpenCV's cvtColor assumes.
  const colorimetry = FORMATS[format].yuv ? ",colorimetry=bt601" : "";
  return `video/x-raw,format=${format},width=${width},height=${height}${colorimetry}`;
}
