import type { v4l2 } from "drone-camera-manager/native";
import type { Device, FrameVideo, Mode, PluginHost } from "drone-camera-manager/plugin";
import { describeBusy, findHolders } from "../v4l2/holders.ts";
import { type Area, depthPainter, depthPalette, depthRows, viewPicker } from "./pixels.ts";
import type { SharedNode, Tap } from "./shared-node.ts";
import { type Unit, type View, VIEW_LABELS } from "./units.ts";

/** Each pixel is worked on in JavaScript, so larger sizes are left for the user to ask for. */
const PREFERRED_SIZE = { width: 640, height: 480 };
const RANGE = { type: "integer", min: 1, max: 65535 } as const;
const DEPTH_PARAMETERS = {
  "near-mm": { ...RANGE, label: "Distance shown red (mm)", default: 300 },
  "far-mm": { ...RANGE, label: "Distance shown blue (mm)", default: 4000 },
};

/** A size as the node lists it. */
interface NodeSize extends Area {
  fps: number[];
}

/** The R200 adds a row of status data below its picture, which makes its heights odd. */
function pictureArea({ width, height }: Area): Area {
  return { width, height: height - height % 2 };
}

/** The name that users see for a view: the model, and which of its pictures it is. */
export function viewTitle({ model }: Unit, { name }: View): string {
  return `${model} (${VIEW_LABELS[name]})`;
}

/** Opens one view of a unit. Its node streams from the first call of `video`. */
export async function openView(host: PluginHost, unit: Unit, view: View, shared: SharedNode): Promise<Device> {
  const { path, usb, capability } = view.node;
  const sizes = await readSizes(host, view);
  const format = { encoding: "raw", pixel_format: view.name === "depth" ? "RGBx" : "GRAY8" } as const;
  let tap: Tap | undefined;

  function play(mode: Mode | undefined, converter: (area: Area) => (frame: v4l2.CapturedFrame) => Uint8Array) {
    const size = sizes.find((size) => size.width === mode?.width && pictureArea(size).height === mode.height);
    if (!mode || !size) throw new Error(`${path} does not offer ${mode?.width}x${mode?.height}`);
    // Not awaited: the shared node waits for this stream to stop before it starts the next.
    tap?.[Symbol.asyncDispose]();
    const own = shared.tap({ fourcc: view.fourcc, width: size.width, height: size.height, fps: mode.fps });
    tap = own;
    const area = pictureArea(own.format);
    const convert = converter(area);
    async function* frames(): AsyncGenerator<Uint8Array> {
      try {
        await using reading = own;
        while (true) yield convert(await reading.next());
      } catch (cause) {
        if (!(cause instanceof host.native.v4l2.V4l2Error && cause.busy)) throw cause;
        throw new Error(await explainRefusal(path, cause.message), { cause });
      }
    }
    return { mode: { ...format, ...area, fps: own.format.fps }, frames: frames() } satisfies FrameVideo;
  }

  const common = {
    info: {
      name: viewTitle(unit, view),
      vendor: usb?.vendor,
      model: unit.model,
      serial: unit.serial,
      firmware: usb?.firmware,
      driver: capability?.driver,
      node: path,
      bus: unit.place,
    },
    formats: [{ ...format, sizes: sizes.map((size) => ({ ...size, ...pictureArea(size) })) }],
    preferredSize: PREFERRED_SIZE,
    close: async () => await tap?.[Symbol.asyncDispose](),
  };
  if (view.name !== "depth") {
    const [index, count] = [view.name === "ir2" ? 1 : 0, view.fourcc === "Y8I " ? 2 : 1];
    return { ...common, video: (mode) => play(mode, (area) => viewPicker(area, index, count)) };
  }

  const range = { "near-mm": DEPTH_PARAMETERS["near-mm"].default, "far-mm": DEPTH_PARAMETERS["far-mm"].default };
  let palette: Uint32Array | undefined;
  return {
    ...common,
    video: (mode) =>
      play(mode, (area) => {
        const paint = depthPainter(area);
        return (frame) => {
          palette ??= depthPalette(range["near-mm"], range["far-mm"]);
          return paint(frame, palette);
        };
      }),
    parameters: () => DEPTH_PARAMETERS,
    setParameter(name, value) {
      range[name as keyof typeof range] = Number(value);
      palette = undefined;
    },
    photoFormat: "png",
    still: {
      async capture(shot) {
        // A JPEG cannot hold depths, so it gets the colours.
        if (shot.format !== "png") return await shot.frame();
        if (!tap) throw new Error("the depth sensor has not started");
        const area = pictureArea(tap.format);
        const frame = await tap.next();
        const data = depthRows(frame, area);
        return { encoding: "raw", pixel_format: "GRAY16_LE", ...area, data, timeNs: frame.timeNs };
      },
    },
  };
}

/** UVC cameras list single sizes and rates, never ranges of sizes. */
async function readSizes(host: PluginHost, { node: { path }, fourcc }: View): Promise<NodeSize[]> {
  await using node = await host.native.v4l2.VideoNode.open(path);
  const sizes = (await node.frameSizes(fourcc)).flatMap(({ width, height, intervals }) => {
    if (typeof width !== "number" || typeof height !== "number" || height < 2) return [];
    const fps = Array.isArray(intervals) ? intervals.map(({ numerator, denominator }) => denominator / numerator) : [];
    return [{ width, height, fps }];
  });
  if (sizes.length === 0) throw new Error(`${path} lists no frame size for ${fourcc.trim()}`);
  return sizes;
}

/** A refusal does not tell its cause, so it is put down to another program only if one is found. */
async function explainRefusal(path: string, message: string): Promise<string> {
  const holders = await findHolders(path);
  if (holders.length > 0) return await describeBusy(path, holders);
  return `${message}; "sudo fuser -v ${path}" names whoever holds it`;
}
