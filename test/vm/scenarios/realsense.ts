// RealSense cameras: depth, both infrared views and colour, through uvcvideo.
import assert from "node:assert/strict";
import type { MediaItem } from "../../../src/model/media.ts";
import { UsbCamera } from "../guest/devices.ts";
import { run } from "../guest/processes.ts";
import type { Step } from "../guest/scenario.ts";
import { Server } from "../guest/server.ts";
import { depthAt, INFRARED } from "../rig/stereo-frames.ts";

const VIEWS = ["rsdepth", "rsir", "rsir2"];
const COLOUR = "test-realsense-r2";
const INFRARED_NODE = "/dev/v4l/by-id/usb-Test_Test_RealSense_R1-video-index2";
const [WIDTH, HEIGHT] = [96, 64];
const [BLACK, RED, GREEN, BLUE] = [[0, 0, 0], [255, 0, 0], [0, 255, 0], [0, 0, 255]];
/** What lossy coding may change of a flat colour. */
const TOLERANCE = 8;
const RTSP = ["-probesize", "32", "-analyzeduration", "0", "-fpsprobesize", "0", "-rtsp_transport", "tcp"];

type Source = [url: string, pixelFormat: "rgb24" | "gray16le"];

/** Has one ffmpeg open all sources at once, and gives the first picture of each in its pixel format. */
async function decode(sources: Source[]): Promise<Uint8Array[]> {
  const directory = await Deno.makeTempDir();
  const inputs = sources.flatMap(([url]) => ["-threads", "1", ...url.startsWith("rtsp:") ? RTSP : [], "-i", url]);
  const outputs = sources.flatMap(([, format], index) =>
    `-map ${index} -frames:v 1 -pix_fmt ${format} -f rawvideo ${directory}/${index}`.split(" ")
  );
  await run("ffmpeg", ["-nostdin", "-v", "error", ...inputs, ...outputs]);
  return await Promise.all(sources.map((_, index) => Deno.readFile(`${directory}/${index}`)));
}

/** A number stands for a grey. */
function assertBands(rgb: Uint8Array | undefined, expected: (number | number[])[]): void {
  assert.equal(rgb?.length, 3 * WIDTH * HEIGHT);
  const seen = expected.map((_, band) => [...rgb.subarray(3 * WIDTH * (HEIGHT / 2 + (band + 0.5) / 4)).slice(0, 3)]);
  const wanted = expected.flatMap((colour) => typeof colour === "number" ? [colour, colour, colour] : colour);
  const close = seen.flat().every((value, index) => Math.abs(value - wanted[index]!) <= TOLERANCE);
  assert.ok(close, `the bands are ${JSON.stringify(seen)}, not ${JSON.stringify(expected)}`);
}

export default async function (step: Step): Promise<void> {
  await using simple = new UsbCamera("R1", "z16,grey");
  await using full = new UsbCamera("R2", "z16,grey+y8i,yuyv");
  const plugged = simple.plug(1);
  await using server = await Server.start(`[cameras.wrong]\nsource = "v4l2:${INFRARED_NODE}"`).finally(() => plugged);
  const allReach = (ids: string[], state: "ready" | "offline") =>
    Promise.all(ids.map((id) => server.reaches(id, state)));
  const photo = async (id: string, body?: unknown) =>
    await server.download(await server.request<MediaItem>("POST", `/cameras/${id}/photos`, body));

  await step("a RealSense without Y8I has depth and the left view, and the V4L2 plugin refuses its nodes", async () => {
    await allReach(["rsdepth", "rsir"], "ready");
    await server.reaches("wrong", "error", /RealSense infrared node.*use realsense:/);
    assert.deepEqual(await server.ids(), ["rsdepth", "rsir", "wrong"]);
  });

  const [png, jpeg, greyPhoto] = await Promise.all([
    photo("rsdepth"),
    photo("rsdepth", { format: "jpeg" }),
    photo("rsir"),
  ]);
  await server.set("rsdepth", { "near-mm": 5000, "far-mm": 9000 });

  await step("an unplugged RealSense is let go", async () => {
    await simple.unplug();
    await allReach(["rsdepth", "rsir"], "offline");
    await server.letsGo();
    assert.doesNotMatch(await Deno.readTextFile(`/proc/${server.process.pid}/maps`), /video\d+ \(deleted\)/);
  });

  await step("another RealSense takes its ids, and the V4L2 plugin has only the colour node", async () => {
    await full.plug(2);
    const found = await allReach([...VIEWS, COLOUR], "ready");
    const node = (offset: number) => [`video${Number(full.node.match(/\d+$/)) + offset}`];
    assert.deepEqual(found.map(({ aliases }) => aliases), [node(0), node(2), [], node(4)]);
    assert.deepEqual(await server.ids(), [...VIEWS, COLOUR, "wrong"]);
  });

  // ffmpeg is slow to start here, so one run decodes everything.
  const [depth, left, right, grey, colours, depths] = await decode([
    ...(await allReach(VIEWS, "ready")).map(({ rtsp_url }): Source => [rtsp_url, "rgb24"]),
    [greyPhoto, "rgb24"],
    [jpeg, "rgb24"],
    [png, "gray16le"],
  ]);

  await step("both infrared views play at once from the one Y8I node, and the left one comes from GREY too", () => {
    assertBands(left, INFRARED.left);
    assertBands(right, INFRARED.right);
    assertBands(grey, INFRARED.grey);
  });

  await step("depth runs from red to blue and is black without data, over a range that outlasts a replug", () => {
    assertBands(colours, [BLACK, RED, GREEN, BLUE]);
    assertBands(depth, [BLACK, RED, RED, BLUE]);
  });

  await step("a depth photo is a 16-bit PNG with every value intact", () => {
    assert.match(png, /\.png$/);
    const sent = Uint16Array.from({ length: WIDTH * HEIGHT }, (_, i) => depthAt(i % WIDTH, Math.floor(i / WIDTH)));
    assert.deepEqual(new Uint16Array(depths!.buffer), sent);
  });

  await step("SIGTERM ends the server cleanly while a RealSense streams", async () => {
    assert.equal((await server.process.stop("SIGTERM")).code, 0);
  });
}
