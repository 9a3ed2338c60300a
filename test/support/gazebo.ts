import { twoHosts } from "./namespace.ts";
import { output, Process, tempFolder } from "./process.ts";
import { fixture, TestServer } from "./server.ts";
import { until } from "./wait.ts";

/** Not a multiple of four, so that rows need padding. */
export const WIDTH = 66;
export const HEIGHT = 48;

/** An image of one colour, in protobuf's text format. */
export function imageText(format: string, pixel: number[], width = WIDTH) {
  const data = pixel.map((byte) => `\\${byte.toString(8)}`).join("").repeat(width * HEIGHT);
  const sizes = `width: ${width} height: ${HEIGHT} step: ${width * pixel.length}`;
  return `header { stamp { sec: 5 } } ${sizes} pixel_format_type: ${format} data: "${data}"`;
}

/** The environment without the Gazebo settings of whoever runs the tests. */
const CLEAN = [
  "env",
  ...Object.keys(Deno.env.toObject()).filter((name) => /^(GZ_|IGN_|CAMERA_MANAGER_GAZEBO)/.test(name))
    .flatMap((name) => ["-u", name]),
];

/** Gazebo's real transport on one host and the server on another, in namespaces of their own. */
export async function simulation() {
  await using owned = new AsyncDisposableStack();
  const publisher = `${owned.use(await tempFolder()).path}/publisher`;
  const libraries = ["ignition-transport11.so.11", "ignition-msgs8.so.8"].map((name) => `-l:lib${name}`);
  // Protobuf's version differs between distributions, so it is taken from what the messages' library links to.
  const source = fixture("gazebo-publisher.cc");
  await output("g++", "-std=c++17", "-o", publisher, source, "-Wl,--copy-dt-needed-entries", ...libraries);
  const { drone, ground } = owned.use(await twoHosts());
  const held = owned.move();
  const onDrone = (...command: string[]) => output(drone[0], ...drone.slice(1), ...command);
  const cameras = async (server: TestServer) =>
    JSON.parse(await onDrone("curl", "-sf", `${server.url}/api/v1/cameras`));
  return {
    onDrone,
    cameras,
    publish: (topic: string, texts: string[], { type = "Image", env = [] } = {}) =>
      held.use(
        new Process(ground[0], [
          ...ground.slice(1),
          ...CLEAN,
          ...env,
          publisher,
          topic,
          `ignition.msgs.${type}`,
          ...texts,
        ]),
      ),
    serve: (toml: string, env: string[] = [], discovery = false) =>
      TestServer.start(toml, { wrapper: [...drone, ...CLEAN, ...env], discovery }),
    reaches: (server: TestServer, id: string, state: string, reason = /./) =>
      until(`camera ${id} to be ${state}`, async () => {
        const all = await cameras(server);
        const camera = all.find((camera) => camera.id === id);
        if (camera?.state === state && reason.test(String(camera.reason))) return camera;
        throw new Error(JSON.stringify(all.map(({ id, state, reason }) => [id, state, reason])));
      }),
    /** The red, green and blue of some pictures, as ffmpeg decodes them. */
    async colours(url: string) {
      const file = `${publisher}-${crypto.randomUUID()}.rgb`;
      const input = ["-v", "error", "-analyzeduration", "0", "-probesize", "32", "-rtsp_transport", "tcp", "-i", url];
      const pictures = ["-frames:v", "12", "-fps_mode", "passthrough", "-vf", "format=rgb24,crop=1:1"];
      await onDrone("ffmpeg", ...input, ...pictures, "-f", "rawvideo", file);
      const bytes = await Deno.readFile(file);
      return Array.from({ length: bytes.length / 3 }, (_, index) => [...bytes.subarray(3 * index, 3 * index + 3)]);
    },
    [Symbol.asyncDispose]: () => held.disposeAsync(),
  };
}
