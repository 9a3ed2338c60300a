// A server on loopback, with cameras that a test can plug in, unplug and watch.
import assert from "node:assert/strict";
import { parseConfig, startServer } from "../../mod.ts";
import { eventually, Station } from "./mavlink-station.ts";
import { run, tempFolder } from "./process.ts";

export const DECLARATIONS = {
  brightness: { type: "integer", label: "Brightness", default: 0, min: -70000, max: 70000, step: 1 },
  "exp-mode": {
    type: "menu",
    label: "Auto exposure",
    default: 3,
    options: [{ value: 1, label: "Manual" }, { value: 3, label: 'Aperture <"priority"> & more' }],
  },
  "exp-absolute": { type: "integer", default: 150, min: 1, max: 5000 },
  "wb-mode": { type: "boolean", default: true },
  "wb-temp": { type: "integer", default: 4600, min: 2800, max: 6500, step: 100 },
  mirror: { type: "boolean", default: false },
  ratio: { type: "number", default: 0.5, min: 0.1, max: 2 },
  counter: { type: "integer64", default: 0 },
  caption: { type: "string", default: "none" },
  wipe: { type: "button" },
  temperature: { type: "integer", default: 40, min: 0, max: 100, read_only: true },
  noise_reduction_strength_luma: { type: "integer", default: 1, min: 0, max: 9 },
  noise_reduction_strength_chroma: { type: "integer", default: 2, min: 0, max: 9 },
};

/** A plugin whose cameras are those in `plugged`. `gate` holds up their writes, and `still` is their driver. */
export function rig(...plugged) {
  const state = { plugged, writes: [], resets: 0, gate: undefined, changed() {}, still: undefined, fps: 5 };
  state.plug = (...ids) => (state.plugged = ids, state.changed());
  state.plugin = () => ({
    name: "rig",
    schemes: ["rig"],
    list: () => state.plugged.map((id) => ({ id, name: id, source: `rig:${id}` })),
    watch: (changed) => void (state.changed = changed),
    create(source) {
      if (!state.plugged.includes(source.slice(4))) throw Object.assign(new Error("unplugged"), { offline: true });
      return {
        info: { name: "Rig", vendor: "Acme/4 & Söhne", model: "Eye <1>", firmware: "1.2.3" },
        formats: [{
          encoding: "raw",
          sizes: [[160, 120], [320, 240]].map(([width, height]) => ({ width, height, fps: [state.fps] })),
        }],
        video: () => ({
          description:
            `videotestsrc is-live=true ! video/x-raw,format=I420,width=320,height=240,framerate=${state.fps}/1`,
        }),
        still: state.still,
        parameters: () => DECLARATIONS,
        async setParameter(name, value) {
          state.writes.push([name, value]);
          await state.gate;
        },
        async resetParameters() {
          state.resets++;
          await state.gate;
        },
      };
    },
  });
  return state;
}

/** `keys` are those of the configuration file. It listens for UDP on a free port unless they name endpoints. */
export async function serve(keys = {}, { cameras = rig("front"), placeholder = false } = {}) {
  await using owned = new AsyncDisposableStack();
  const lines = [];
  const config = parseConfig({
    data_dir: keys.data_dir ?? owned.use(await tempFolder()).path,
    http: { listen: "127.0.0.1:0" },
    rtsp: { listen: "127.0.0.1:0" },
    // This machine's own cameras stay out of it.
    discovery: { exclude: Array.from({ length: 64 }, (_, index) => `video${index}`) },
    ...keys,
    mavlink: { endpoints: ["udpin:127.0.0.1:0"], ...keys.mavlink },
  });
  const log = (level, line) => lines.push(`${level} ${line}`);
  const server = owned.use(await startServer({ ...config, placeholder }, { plugins: [cameras.plugin], log }));
  await eventually("the cameras", () => server.cameras.list().every(({ state }) => state !== "starting"));
  const running = owned.move();
  const origin = `http://127.0.0.1:${server.http.port}`;
  const rest = async (path, method = "GET", body = undefined) => {
    const response = await fetch(`${origin}/api/v1${path}`, { method, body: body && JSON.stringify(body) });
    assert.ok(response.ok, `${method} ${path} gave ${response.status}`);
    return await response.json();
  };
  const link = (index = 0, state = "open") =>
    eventually(`link ${index} to be ${state}`, async () => {
      const link = (await rest("/mavlink")).links[index];
      return link.state === state && link;
    });
  return {
    server,
    origin,
    cameras,
    lines,
    rest,
    link,
    /** A station on the first link, which must be `udpin`. */
    station: async (options) => running.use(await Station.udp({ port: (await link()).local_port, ...options })),
    async [Symbol.asyncDispose]() {
      await running.disposeAsync();
      assert.deepEqual(lines.filter((line) => line.startsWith("error")), []);
    },
  };
}

/** What libxml2 makes of an XPath expression. It fails on a file that is not well formed. */
export async function xpath(xml, expression) {
  const { code, stdout, stderr } = await run("xmllint", ["--nonet", "--xpath", expression, "-"], { input: xml });
  assert.equal(code, 0, stderr);
  return stdout.replace(/\n$/, "");
}
