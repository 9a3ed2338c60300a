// DCM's settings as the keys of the TOML file.
import { basename, resolve } from "node:path";
import * as v from "valibot";
import { isHost, isIP, isWildcard } from "../../base/address.ts";
import { CAMERA_ID } from "../../model/camera.ts";
import { MAX_SIDE, MIN_SIDE } from "../../model/stream.ts";
import { expandHome } from "../config.ts";
import { CameraMavlinkTable } from "../mavlink.ts";
import type { CameraConfig, ConfigFile, FormatWish } from "../schema.ts";
import { planPipeline } from "./pipeline.ts";
import type { DcmSettings } from "./settings.ts";

const DEFAULT_PORT = 14550;
const DEFAULT_BROADCAST = "255.255.255.255";
/** DCM's enumerations, from 1. */
const IMAGE_FORMATS = ["RAW", "JPEG", "EXIF", "TIFF", "GIF", "PNG", "BMP"];
const VIDEO_ENCODERS = ["H.263", "MPEG-4", "H.264", "MJPEG", "WMV"];
const VIDEO_FORMATS = ["MP4", "AVI", "WMV", "FLV", "MOV"];

/** Tells why a GStreamer description cannot be built on this machine, if it cannot. */
export type DescriptionCheck = (description: string) => Promise<string | undefined>;

/**
 * Turns DCM's settings into the keys of a TOML file. What cannot be carried over is left at its default, with a warning
 * in `settings`.
 */
export async function translate(settings: DcmSettings, check: DescriptionCheck): Promise<ConfigFile> {
  const mavlink = mavlinkOf(settings);
  const exclude = settings.text("v4l2", "blacklist")?.split(",").map((id) => id.trim()).filter(Boolean) ?? [];
  if (exclude.some((id) => /[\s#;"']/.test(id))) {
    settings.warn("v4l2", "blacklist", "has an id with a space, quote or comment in it; only commas part the ids");
  }
  const defaults: CameraConfig = { photo: photoOf(settings), recording: recordingOf(settings) };
  const cameras = definitionsOf(settings);

  const { id, camera } = await pipelineOf(settings, check) ?? {};
  if (camera?.rtsp_pipeline && camera.format) camera.format = leaveRoom(camera.format, defaults);
  if (id === undefined) Object.assign(defaults, camera);
  else cameras.set(id, { ...!camera?.source && { optional: true }, ...camera, mavlink: cameras.get(id)?.mavlink });
  // The source holds the sensor, so discovery must not open it a second time through its V4L2 node.
  if (id && camera?.source && !exclude.includes(id)) exclude.push(id);

  for (const key of ["converter", "encoder", "muxer"].filter((key) => settings.text("gstreamer", key))) {
    settings.warn("gstreamer", key, "is ignored, as it has been by DCM since 2018; a working encoder is chosen");
  }
  if (settings.text("gazebo", "camtopic")) {
    settings.warn(
      "gazebo",
      "camtopic",
      "is ignored, as it has been by DCM since 2018; set CAMERA_MANAGER_GAZEBO=1 to discover topics",
    );
  }
  // The round trip drops what is undefined, for which TOML has no word.
  return JSON.parse(JSON.stringify({
    mavlink,
    discovery: exclude.length > 0 ? { exclude } : undefined,
    camera_defaults: defaults,
    cameras: cameras.size > 0 ? Object.fromEntries(cameras) : undefined,
  }));
}

/**
 * Drops the size that a pipeline asks of the device, if photos or recordings are to be larger. DCM opened the camera
 * anew for each capture, so a small stream did not limit them.
 */
function leaveRoom(format: FormatWish, { photo, recording }: CameraConfig): FormatWish {
  const fits = Math.max(photo?.width ?? 0, recording?.width ?? 0) <= (format.width ?? Infinity);
  return fits ? format : { encoding: format.encoding };
}

function mavlinkOf(settings: DcmSettings): ConfigFile["mavlink"] {
  const written = settings.integer("mavlink", "port", [1, 2 ** 32 - 1], `${DEFAULT_PORT} is used`) ?? DEFAULT_PORT;
  // DCM cut the port to 16 bits, so that is where a station that worked with it listens.
  const port = written % 65536 || DEFAULT_PORT;
  if (port !== written) settings.warn("mavlink", "port", `is over 65535; port ${port} is used, as DCM wrapped it`);

  let address = settings.text("mavlink", "broadcast_addr") ?? DEFAULT_BROADCAST;
  if (!isIP(address) || address.includes(":")) {
    address = DEFAULT_BROADCAST;
    settings.warn("mavlink", "broadcast_addr", `is not an IPv4 address; ${address} is used`);
  }
  let host = settings.text("mavlink", "rtsp_server_addr");
  if (host && !isHost(host)) {
    settings.warn("mavlink", "rtsp_server_addr", "is no host name or address; the one that each peer reaches is used");
    host = undefined;
  }
  return {
    // Linux delivers what is sent to 0.0.0.0 to the machine itself.
    endpoints: [`udpbcast:${isWildcard(address) ? "127.0.0.1" : address}:${port}`],
    system_id: settings.integer("mavlink", "system_id", [1, 254], "the id is learnt from the autopilot"),
    advertised_host: host && !isWildcard(host) ? host : undefined,
  };
}

function photoOf(settings: DcmSettings): CameraConfig["photo"] {
  const format = choiceOf(settings, "imgcap", "format", IMAGE_FORMATS, ["JPEG", "EXIF", "PNG"]);
  return {
    ...sizeOf(settings, "imgcap"),
    format: format === "PNG" ? "png" : undefined,
    copy_to: copyPathOf(settings, "imgcap", "img"),
  };
}

function recordingOf(settings: DcmSettings): CameraConfig["recording"] {
  const size = sizeOf(settings, "vidcap");
  for (const key of ["width", "height"] as const) {
    const side = size[key];
    if (side === undefined || side % 2 === 0) continue;
    size[key] = side - 1;
    settings.warn("vidcap", key, `is odd, which H.264 cannot be; ${side - 1} is used`);
  }
  choiceOf(settings, "vidcap", "encoder", VIDEO_ENCODERS, ["H.264"]);
  choiceOf(settings, "vidcap", "format", VIDEO_FORMATS, ["MP4"]);
  return {
    codec: "h264",
    ...size,
    fps: settings.integer("vidcap", "framerate", [1, 240], "the camera's rate is used"),
    bitrate_kbps: settings.integer("vidcap", "bitrate", [32, 100_000], "a bitrate that suits the size is used"),
    copy_to: copyPathOf(settings, "vidcap", "vid"),
  };
}

function sizeOf(settings: DcmSettings, section: string): { width?: number; height?: number } {
  const instead = "the camera's size is used";
  const [width, height] = ["width", "height"].map((key) =>
    settings.integer(section, key, [MIN_SIDE, MAX_SIDE], instead)
  );
  if (width && height) return { width, height };
  if (width) settings.warn(section, "width", `counts only with a height; ${instead}`);
  if (height) settings.warn(section, "height", `counts only with a width; ${instead}`);
  return {};
}

/** Reads one of DCM's enumerations. A choice that is not among `working` becomes the first of those, with a warning. */
function choiceOf(settings: DcmSettings, section: string, key: string, names: string[], working: string[]): string {
  const instead = `${working[0]} is used`;
  const name = names[(settings.integer(section, key, [1, names.length], instead) ?? 0) - 1] ?? working[0]!;
  if (working.includes(name)) return name;
  settings.warn(section, key, `is ${name}, which neither DCM nor this server writes; ${instead}`);
  return working[0]!;
}

/**
 * The `copy_to` for DCM's `location`. DCM put the file's name straight after it, so it may end in the beginning of a
 * name.
 */
function copyPathOf(settings: DcmSettings, section: string, stem: string): string {
  const location = settings.text(section, "location") ?? "/tmp/";
  const path = resolve(expandHome(`${location}${stem}_{n}`));
  if (!location.startsWith("/")) settings.warn(section, "location", `is not an absolute path; files are named ${path}`);
  else if (!/[/_.-]$/.test(location)) {
    settings.warn(section, "location", `has no last slash, so files are named ${path}`);
  }
  return path;
}

function definitionsOf(settings: DcmSettings): Map<string, CameraConfig> {
  const cameras = new Map<string, CameraConfig>();
  for (const id of settings.keysOf("uri")) {
    const mavlink = { definition_uri: settings.text("uri", id) };
    if (!isCameraId(id)) settings.warn("uri", id, "is ignored: its key must be a device id, such as video0 or gazebo");
    else if (!v.is(CameraMavlinkTable, mavlink)) {
      settings.warn("uri", id, "is not an HTTP URL of at most 139 characters; a generated definition is advertised");
    } else cameras.set(id, { optional: true, mavlink });
  }
  return cameras;
}

async function pipelineOf(
  settings: DcmSettings,
  check: DescriptionCheck,
): Promise<{ id?: string; camera: CameraConfig } | undefined> {
  const written = settings.text("rtsp", "pipeline");
  if (!written) return undefined;
  const refuse = (why: string) => {
    settings.warn("rtsp", "pipeline", `gives way to the built-in pipeline: ${why}`);
    return undefined;
  };
  const plan = planPipeline(written);
  if (typeof plan === "string") return refuse(plan);
  const { node, camera, change } = plan;
  const description = camera.rtsp_pipeline ?? camera.source?.slice("gst:".length);
  const problem = description && await check(description);
  if (problem) return refuse(problem);
  const id = node && basename(await Deno.realPath(node).catch(() => node));
  if (id && !/^video\d+$/.test(id)) return refuse(`${node} leads to no video node`);
  if (change) settings.warn("rtsp", "pipeline", change);
  return { id, camera };
}

function isCameraId(id: string): boolean {
  return CAMERA_ID.test(id) && !/^(__proto__|prototype|constructor)$/.test(id);
}
