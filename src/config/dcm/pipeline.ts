// `[rtsp] pipeline`. DCM let it open the camera; here the camera is open already, so such a pipeline is rewritten.
import type { CameraConfig, FormatWish } from "../schema.ts";

/** Stands in for an element that opens a camera. It converts the open camera's frames to whatever raw video follows. */
const FRAMES = "appsrc name=mysrc ! videoconvert ! videoscale ! videorate skip-to-first=true";
/** Elements whose cameras the server discovers and opens itself, so that the open camera's frames can replace them. */
const OPENS_LISTED_CAMERA = /^(v4l2src|libcamerasrc|pipewiresrc|autovideosrc)\b/;
/**
 * Elements that reach a sensor through a vendor's stack. They cannot be replaced, so they become the camera's source.
 */
const OPENS_OWN_CAMERA = /^(rpicamsrc|nvarguscamerasrc|nvcamerasrc|nvv4l2camerasrc|imxv4l2(video)?src|uvch264src)\b/;
const PAY0 = /\bname\s*=\s*["']?pay0\b/;

/** What a pipeline becomes. */
export interface PipelinePlan {
  /** The path of the camera's node. Without it the plan is for every camera. */
  node?: string;
  camera: CameraConfig;
  /** How it differs from what was written. */
  change?: string;
}

/** Works out what DCM's pipeline becomes here. For one that cannot be used it gives the reason as text. */
export function planPipeline(written: string): PipelinePlan | string {
  const description = written.replace(/^\((.*)\)$/, "$1").trim();
  if (!PAY0.test(description)) return "it has no payloader with name=pay0";
  const stages = description.match(/(?:"(?:\\.|[^"\\])*"|[^!])+/g)!.map((stage) => stage.trim());
  const words = description.replace(/"(?:\\.|[^"\\])*"/g, '""').split(/[\s!()]+/);
  const openers = words.filter((word) => OPENS_LISTED_CAMERA.test(word) || OPENS_OWN_CAMERA.test(word));
  if (words.includes("appsrc") && !/\bname\s*=\s*["']?mysrc\b/.test(description)) {
    return "its appsrc lacks name=mysrc, so it would get no frames";
  }
  if (openers.length === 0) return { camera: { rtsp_pipeline: description } };

  const [source = "", ...rest] = stages;
  const element = openers[0]!;
  if (openers.length > 1 || !source.startsWith(element) || words.includes("appsrc")) {
    return `${element} would open a camera that is open already, and only a single one at the start can be replaced`;
  }
  const device = /\sdevice\s*=\s*["']?([^\s"']+)/.exec(source)?.[1] ?? "/dev/video0";
  if (OPENS_OWN_CAMERA.test(element)) return asSource(stages, device);
  return withOpenCamera(element, rest, element === "v4l2src" ? device : undefined);
}

function asSource(stages: string[], node: string): PipelinePlan | string {
  const last = stages.at(-1)!;
  const codec = codecOf(last);
  if (!codec || !PAY0.test(last)) return "it does not end in a payloader for H.264, H.265 or JPEG";
  return {
    node,
    camera: { source: `gst:${stages.slice(0, -1).join(" ! ")}`, stream: { codec } },
    change: `opens the camera itself, so without its payloader it is the source in place of ${node}, ` +
      "whose V4L2 controls are then not offered",
  };
}

function withOpenCamera(element: string, stages: string[], node: string | undefined): PipelinePlan | string {
  const first = stages.find((stage) => !/^queue\b/.test(stage)) ?? "";
  const encoding = (["jpeg", "h264", "h265"] as const)
    .find((name) => new RegExp(`^["']?(\\w+/(x-)?${name}|\\w*${name}(dec|parse|pay)|avdec_m?${name})\\b`).test(first));
  const wish = { ...encoding && { encoding }, ...sizeOf(first) };
  const format = node && Object.keys(wish).length > 0 ? { format: wish } : {};
  const decoder = stages.findIndex((stage) => /^(\w+dec|avdec_\w+|\w*decodebin3?)\b/.test(stage));
  const rest = stages.slice(decoder + 1);
  const subject = `would open ${node ?? "a camera"} a second time`;
  if (!encoding || decoder >= 0) {
    return {
      node,
      camera: { ...format, rtsp_pipeline: [FRAMES, ...rest].join(" ! ") },
      change: `${subject}, so the open camera's frames take the place of ${element}`,
    };
  }
  const codec = codecOf(stages.at(-1)!);
  if (!codec || !node) return `it ${subject}`;
  return {
    node,
    camera: { ...format, stream: { codec } },
    change: `${subject}, so the built-in pipeline streams that camera as ${codec}`,
  };
}

function codecOf(payloader: string): "h264" | "h265" | "mjpeg" | undefined {
  const name = /^rtp(h264|h265|jpeg)pay\b/.exec(payloader)?.[1] as "h264" | "h265" | "jpeg" | undefined;
  return name === "jpeg" ? "mjpeg" : name;
}

/** What caps ask of the device. Ranges and lists leave the choice open. */
function sizeOf(caps: string): FormatWish {
  if (!/^["']?(video|image)\//.test(caps)) return {};
  const field = (name: string) => new RegExp(`\\b${name}\\s*=\\s*(?:\\(\\w+\\)\\s*)?(\\d+)(?:/(\\d+))?`).exec(caps);
  const read = (name: string, max: number) => {
    const [, count, per = 1] = field(name) ?? [];
    const value = Number(count) / Number(per);
    return value >= 1 && value <= max && (name === "framerate" || Number.isInteger(value)) ? value : undefined;
  };
  const [width, height, fps] = [read("width", 65535), read("height", 65535), read("framerate", 1000)];
  return { ...width && { width }, ...height && { height }, ...fps && { fps } };
}
