// A photo at the sensor's full size, without stopping the video's pipeline. The element switches the sensor's mode when
// the format after it changes, and keeps its exposure and white balance meanwhile. So the first large frame serves, and
// the stream loses only the time of two switches.
//
//   sensor ─ format ─ tee ─┬─ gate ─ the video
//                          └─ catch
import type { Element, Frame, Pipeline } from "drone-camera-manager/native";
import type { Format, Mode, Picture, PluginHost, Range, Shot } from "drone-camera-manager/plugin";
import { setTimeout as delay } from "node:timers/promises";

type Native = PluginHost["native"];
type Size = { width: number; height: number };

/** The name of libcamera's element in the video's description. */
export const SENSOR = "sensor";
const POLL_MS = 3;
/** Under the silence after which the server takes the video for stalled. */
const SWITCH_TIMEOUT_MS = 2500;
/** By convention a gain of 1 is ISO 100. */
const BASE_ISO = 100;

/** The caps for a mode. The second choice lets in a sensor that reports a lower rate than it was asked for. */
export function videoCaps({ modeCaps }: Native, mode: Mode): string {
  return `${modeCaps(mode)};${modeCaps({ ...mode, fps: undefined })}`;
}

/** What follows the sensor. Some of libcamera's pipelines ignore the rate, so frames beyond it are dropped. */
export function describeSwitch(native: Native, mode: Mode): string {
  return `capsfilter name=format caps=${native.quote(videoCaps(native, mode))} ! tee name=both ` +
    "both. ! fakesink name=catch sync=false async=false enable-last-sample=false " +
    `both. ! valve name=gate ! videorate drop-only=true max-rate=${Math.ceil(mode.fps!)}`;
}

/** The sensor's full size, which is the largest that libcamera offers. */
export function largestSize({ sizes }: Format): Size {
  const top = (side: number | Range) => typeof side === "number" ? side : side.max;
  return sizes.map(({ width, height }) => ({ width: top(width), height: top(height) }))
    .reduce((a, b) => b.width * b.height > a.width * a.height ? b : a);
}

/** Takes a picture of `size` from a pipeline that has {@link describeSwitch}, and then returns to the caps `back`. */
export async function takeStill(
  native: Native,
  pipeline: Pipeline,
  shot: Shot,
  { size, video, back }: { size: Size; video: Mode; back: string },
): Promise<Picture> {
  using sensor = pipeline.element(SENSOR);
  if (size.width === video.width && size.height === video.height) {
    return { ...await shot.frame(), exposure: exposureOf(sensor) };
  }
  using format = pipeline.element("format");
  using gate = pipeline.element("gate");
  using sink = pipeline.element("catch");
  const switchTo = async (caps: string, { width, height }: Size): Promise<Frame> => {
    await format.setLive({ caps });
    const deadlineMs = performance.now() + SWITCH_TIMEOUT_MS;
    while (performance.now() < deadlineMs && !pipeline.isStopping) {
      const frame = native.lastFrameOf(sink);
      if (frame?.mode?.width === width && frame.mode.height === height) return frame;
      frame?.[Symbol.dispose]();
      await delay(POLL_MS);
    }
    throw new Error(`the sensor gave no frame of ${width}x${height} within ${SWITCH_TIMEOUT_MS / 1000} s`);
  };

  sink.set({ "enable-last-sample": true });
  gate.set({ drop: true });
  try {
    using frame = await switchTo(native.modeCaps({ ...video, ...size, fps: undefined }), size);
    return {
      ...size,
      encoding: "raw",
      pixel_format: video.pixel_format,
      colorimetry: /colorimetry=\(string\)([\w:-]+)/.exec(frame.caps)?.[1],
      data: withoutPadding(frame.copyBytes(), { ...video, ...size }),
      timeNs: frame.timeNs === undefined ? undefined : frame.timeNs + pipeline.baseNs!,
      exposure: exposureOf(sensor),
    };
  } finally {
    // If the video does not come back, the server notices that and opens the camera anew.
    using _first = await switchTo(back, video).catch(() => undefined);
    sink.set({ "enable-last-sample": false });
    gate.set({ drop: false });
  }
}

/** The element's properties read as the last frame's own values, or as 0 if the camera tells none. */
function exposureOf(sensor: Element): Picture["exposure"] {
  const read = (property: string) => sensor.has(property) ? Number(sensor.get(property)) : 0;
  return {
    time_s: read("exposure-time") / 1e6 || undefined,
    iso: BASE_ISO * read("analogue-gain") * (read("digital-gain") || 1) || undefined,
  };
}

/**
 * libcamera 0.4 hands on rows as the hardware has padded them, without saying so. Most sensors' full widths are padded.
 * A frame of another layout than I420 or NV12 is left as it is.
 */
export function withoutPadding(data: Uint8Array, { pixel_format, width, height }: Omit<Mode, "encoding">): Uint8Array {
  const stride = data.length / (1.5 * height);
  // Rows of GStreamer's own layout have a multiple of 4 bytes.
  const rowBytes = (pixels: number) => 4 * Math.ceil(pixels / 4);
  const isPadded = Number.isInteger(stride / 2) && stride > rowBytes(width);
  if (!isPadded || pixel_format !== "I420" && pixel_format !== "NV12") return data;
  const planes = pixel_format === "NV12"
    ? [{ rows: 1.5 * height, from: stride, to: rowBytes(width) }]
    : [{ rows: height, from: stride, to: rowBytes(width) }, {
      rows: height,
      from: stride / 2,
      to: rowBytes(width / 2),
    }];
  let read = 0;
  let written = 0;
  for (const { rows, from, to } of planes) {
    for (let row = 0; row < rows; row++) {
      data.copyWithin(written, read, read + to);
      read += from;
      written += to;
    }
  }
  return data.subarray(0, written);
}
