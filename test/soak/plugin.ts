// The soak's end inside the server: three cameras that fail on cue, a way to block the event loop, and a census.
// It takes its orders by HTTP, on the loopback of the soak's namespace.
export const CUE_PORT = 8099;

const FPS = 15;
const TAILS = {
  front: ["raw", ""],
  rear: ["h264", `! x264enc tune=zerolatency speed-preset=ultrafast bitrate=100 key-int-max=${FPS} threads=1`],
  side: ["jpeg", "! jpegenc"],
};

const rawCaps = ({ width, height, fps }) =>
  `video/x-raw,format=I420,width=${width},height=${height},framerate=${fps}/1`;

export default () => {
  const cameras = Object.fromEntries(Object.keys(TAILS).map((id) => [id, { fault: "none", elements: undefined }]));
  let changed = () => {};
  const apply = ({ fault, elements, mode, format }) =>
    Promise.all([
      elements?.set("format", { caps: rawCaps({ ...mode, ...format }) }),
      elements?.set("stall", { drop: fault === "stall" }),
      // The pipeline then fails at its next frame, as it would at a read from a device that has gone.
      fault === "unplug" && elements?.set("cable", { caps: "audio/x-raw" }),
    ]);
  const orders = {
    async camera({ id, fault }) {
      await apply(Object.assign(cameras[id], { fault }));
      changed();
    },
    format: async ({ id, format }) => void await apply(Object.assign(cameras[id], { format })),
    block: ({ ms }) => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms),
    date: () => Date.now(),
    census,
  };
  Deno.serve({ hostname: "127.0.0.1", port: CUE_PORT, onListen() {} }, async (request) => {
    const { order, ...details } = await request.json();
    return Response.json(await orders[order](details) ?? null);
  }).unref();

  return {
    name: "soak",
    schemes: ["soak"],
    list: () =>
      Object.keys(cameras).filter((id) => cameras[id].fault !== "unplug")
        .map((id) => ({ id, name: id, source: `soak:${id}` })),
    watch: (listener) => void (changed = listener),
    create(source) {
      const id = source.slice("soak:".length);
      const [camera, [encoding, tail]] = [cameras[id], TAILS[id]];
      if (camera.fault === "unplug") throw Object.assign(new Error("it is unplugged"), { offline: true });
      const sizes = [{ width: 160, height: 120, fps: [FPS] }, { width: 320, height: 240, fps: [FPS] }];
      return {
        info: { name: id },
        formats: [{ encoding, pixel_format: encoding === "raw" ? "I420" : undefined, sizes }],
        preferredSize: { width: 160, height: 120 },
        video: (mode) => ({
          description:
            `videotestsrc is-live=true horizontal-speed=4 ! capsfilter name=format caps=${rawCaps(mode)} ! ` +
            `capsfilter name=cable ! valve name=stall ${tail}`,
          attach: (elements) => apply(Object.assign(camera, { elements, mode })),
        }),
        parameters: () => ({ brightness: { type: "integer", default: 50, min: 0, max: 100 } }),
        setParameter() {},
      };
    },
  };
};

let native;

/** Has GStreamer's leaks tracer write each live object to the debug log, and gives what malloc has handed out. */
function census() {
  native ??= {
    ...Deno.dlopen("libgstreamer-1.0.so.0", {
      gst_tracing_get_active_tracers: { parameters: [], result: "pointer" },
      g_signal_emit_by_name: { parameters: ["pointer", "buffer"], result: "void" },
      g_thread_pool_stop_unused_threads: { parameters: [], result: "void" },
      mallinfo2: { parameters: [], result: { struct: Array(10).fill("usize") } },
    }).symbols,
  };
  // GLib keeps some idle threads for later, and since 2.84 more than the limit of growth allows.
  native.g_thread_pool_stop_unused_threads();
  native.tracer ??= new Deno.UnsafePointerView(native.gst_tracing_get_active_tracers()).getPointer(0);
  native.g_signal_emit_by_name(native.tracer, new TextEncoder().encode("log-live-objects\0"));
  const [, , , , mappedBytes, , , arenaBytes] = new BigUint64Array(native.mallinfo2().buffer);
  return { mallocBytes: Number(mappedBytes + arenaBytes) };
}
