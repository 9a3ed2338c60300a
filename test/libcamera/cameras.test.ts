// Real libcamera, with its virtual pipeline. It needs Debian 13, so it is a task of its own: deno task test:libcamera.
import assert from "node:assert/strict";
import { childrenOf } from "../support/children.ts";
import { play, Player } from "../support/ffmpeg.ts";
import { assertNear, download, exif, inspectVideo, recorded } from "../support/media.ts";
import { output, tempFolder } from "../support/process.ts";
import { TestServer } from "../support/server.ts";
import { until } from "../support/wait.ts";

const WIDE = { name: "/base/soc/i2c0mux/i2c@1/imx708@1a", id: "base-soc-i2c0mux-i2c-1-imx708-1a" };
const DOWN = { name: "/base/soc/i2c0mux/i2c@0/imx219@10", id: "base-soc-i2c0mux-i2c-0-imx219-10" };
const USB = { name: "/base/scb/pcie@7d500000/pci@0,0/usb@0,0-1.3:1.0-046d:0825" };
const SIZES = [[320, 240], [640, 480], [1600, 1200]];
const SMALL = "format = { width = 320, height = 240, fps = 15 }\n";

/** The virtual pipeline's own file. */
function virtualCameras(cameras: { name: string }[]) {
  const formats = SIZES.map(([width, height]) => `  - { width: ${width}, height: ${height}, frame_rates: [1, 60] }\n`);
  return cameras.map(({ name }) => `"${name}":\n  test_pattern: bars\n  supported_formats:\n${formats.join("")}`).join(
    "",
  );
}

const built = await tempFolder();
addEventListener("unload", () => Deno.removeSync(built.path, { recursive: true }));
const flags = (await output("pkg-config", "--cflags", "--libs", "libcamera")).trim().split(/\s+/);
const version = (await output("pkg-config", "--modversion", "libcamera")).split(".").slice(0, 2).join(".");
await output(
  ...["g++", "-std=c++17", "-shared", "-fPIC", `-DLIBRARY="libcamera.so.${version}"`, "-o", `${built.path}/sensor.so`],
  ...[`${import.meta.dirname}/sensor.cc`, ...flags.filter((flag) => !flag.startsWith("-l"))],
  ...["-Wl,--no-as-needed", "-lcamera", "-lcamera-base"],
);

/** A server with those cameras, and a /dev of its own. `asPi` gives them a Raspberry Pi's controls and a rate. */
async function serve(cameras: { name: string }[], toml: string, { asPi = true } = {}) {
  await using owned = new AsyncDisposableStack();
  const { path } = owned.use(await tempFolder());
  const [file, log] = [`${path}/virtual/virtual.yaml`, `${path}/controls`];
  await Deno.mkdir(`${path}/virtual`);
  await Deno.writeTextFile(file, virtualCameras(cameras));
  await Deno.writeTextFile(log, "");
  const script = `mount --bind "$0" /usr/share/libcamera/pipeline
    mkdir -p "$0/dev"; mount --rbind /dev "$0/dev"; mount -t tmpfs none /dev; mkdir /dev/shm
    for node in null zero random urandom; do touch /dev/$node; mount --bind "$0/dev/$node" /dev/$node; done
    LD_PRELOAD=${built.path}/sensor.so exec "$@"`;
  const server = owned.use(
    await TestServer.start(toml, {
      discovery: true,
      wrapper: ["unshare", "-m", "sh", "-ec", script, path],
      env: { LIBCAMERA_LOG_LEVELS: "*:ERROR", ...asPi && { SENSOR_LOG: log } },
    }),
  );
  const held = owned.move();
  return {
    server,
    /** Waits until libcamera has been sent these controls for a camera. */
    sent: ({ name }, ...controls: string[]) =>
      until(`${controls}`, () => {
        const lines = Deno.readTextFileSync(log).split("\n");
        assert.deepEqual(controls.filter((control) => !lines.includes(`${name} ${control}`)), [], lines.join("\n"));
        return true;
      }),
    forget: () => Deno.writeTextFile(log, ""),
    async plugIn(all: { name: string }[]) {
      await Deno.writeTextFile(file, virtualCameras(all));
      await Deno.writeTextFile(`/proc/${server.process.pid}/root/dev/media0`, "");
    },
    [Symbol.asyncDispose]: () => held.disposeAsync(),
  };
}

Deno.test("cameras are found, late ones too, and each runs in a process of its own at the size and rate asked", async () => {
  await using rig = await serve([WIDE, USB], `[camera_defaults]\n${SMALL}`, { asPi: false });
  const { server } = rig;
  const { name, isolated, mode, rtsp_url } = await server.reaches(WIDE.id, "ready");
  assert.deepEqual([name, isolated, mode.width, mode.fps], ["imx708", true, 320, 15]);
  assert.deepEqual(await server.get(`/cameras/${WIDE.id}/parameters`), {}, "a virtual camera has no controls");
  assert.equal((await play(rtsp_url)).size, "320x240");
  await server.call("POST", `/cameras/${WIDE.id}/recording`);
  await recorded(server, WIDE.id, 2);
  const video = await inspectVideo(
    await download(server, await server.call("DELETE", `/cameras/${WIDE.id}/recording`)),
  );
  assertNear(video.frames / video.seconds, 15, 1.5);

  await rig.plugIn([WIDE, USB, DOWN]);
  await play(await server.ready(DOWN.id));
  const cameras = await server.get("/cameras");
  assert.deepEqual(cameras.map(({ id, restarts }) => [id, restarts]), [[WIDE.id, 0], [DOWN.id, 0]], server.log);
  await until("the search's process to end", () => childrenOf(server.process.pid).length === 2);
  assert.doesNotMatch(await Deno.readTextFile(`/proc/${server.process.pid}/maps`), /libgstlibcamera/);
});

Deno.test("the controls that a camera has are parameters, which reach libcamera and outlast its process", async () => {
  await using rig = await serve([WIDE], `[cameras.a]\nsource = "libcamera:0"\n${SMALL}parameters.contrast = 1.5`);
  const { server, sent } = rig;
  const set = (values) => server.call("PATCH", "/cameras/a/parameters", values);
  await server.ready("a");
  assert.deepEqual((await server.get("/cameras")).map(({ id }) => id), ["a"]);
  assert.deepEqual(Object.keys(await server.get("/cameras/a/parameters")), [
    ...["exposure_time_us", "gain", "exposure_value", "exposure_mode", "metering", "constraint", "white_balance"],
    ...["red_gain", "blue_gain", "brightness", "contrast", "saturation", "sharpness", "focus_mode", "lens_position"],
    ...["focus_range", "focus_speed"],
  ]);
  await sent(WIDE, "Contrast 1.500000");
  const { metering } = await set({ exposure_time_us: 500, gain: 4, metering: 1, white_balance: 5, lens_position: 0 });
  assert.equal(metering.inactive, true);
  const controls = [
    "ExposureTime 500",
    "AnalogueGain 4.000000",
    "AeMeteringMode 1",
    "AwbMode 5",
    "LensPosition 0.000000",
  ];
  await sent(WIDE, ...controls);
  await set({ red_gain: 1.5, blue_gain: 2, focus_mode: 2 });
  await sent(WIDE, "AwbEnable 0", "ColourGains [ 1.500000, 2.000000 ]", "AfMode 2");

  await until("the search's process to end", () => childrenOf(server.process.pid).length === 1);
  await rig.forget();
  Deno.kill(childrenOf(server.process.pid)[0], "SIGABRT");
  await sent(WIDE, ...controls, "ColourGains [ 1.500000, 2.000000 ]");
  await server.ready("a");
  await rig.forget();
  await server.call("DELETE", "/cameras/a/parameters");
  await sent(WIDE, "ExposureTime 0", "AnalogueGain 0.000000", "AwbEnable 1", "AfMode 0", "LensPosition 1.000000");
});

Deno.test("a photo has the sensor's full size and its exposure, and the stream and the recording go on", async () => {
  await using rig = await serve([WIDE], `[cameras.a]\nsource = "libcamera:${WIDE.id}"\n${SMALL}`);
  const { server } = rig;
  await using player = new Player(await server.ready("a"));
  await server.call("POST", "/cameras/a/recording");
  const shoot = async () => {
    const beforeMs = Date.now();
    const item = await server.call("POST", "/cameras/a/photos");
    assert.ok(beforeMs <= Date.parse(item.taken_at) + 5 && Date.parse(item.taken_at) <= Date.now(), item.taken_at);
    const { ImageWidth, ImageHeight, ExposureTime, ISO } = await exif(await download(server, item));
    await player.more(5);
    return [ImageWidth, ImageHeight, ExposureTime, ISO];
  };
  assert.deepEqual(await shoot(), [1600, 1200, 0.008, 150]);
  await server.call("PATCH", "/cameras/a/parameters", { exposure_time_us: 500, gain: 4 });
  await rig.sent(WIDE, "ExposureTime 500", "AnalogueGain 4.000000");
  for (let count = 0; count < 5; count++) assert.deepEqual(await shoot(), [1600, 1200, 0.0005, 400]);

  const { files } = await server.get("/cameras/a/recording");
  const { size, times } = await inspectVideo(
    await download(server, await server.call("DELETE", "/cameras/a/recording")),
  );
  assert.deepEqual([files, size, (await server.get("/cameras/a")).restarts, player.damage], [1, "320x240", 0, []]);
  assert.deepEqual([...new Set(player.pictures.map(({ size }) => size))], ["320x240"]);
  console.log(`The longest gap in the video was ${Math.max(...times.slice(1).map((time, n) => time - times[n]))} s.`);
});

Deno.test("two cameras restart again and again under load, and neither the server nor a driver aborts", async () => {
  const table = (id, source) =>
    `[cameras.${id}]\nsource = "${source}"\nformat = { width = 320, height = 240, fps = 60 }\n` +
    'recording.codec = "h265"\n';
  await using rig = await serve([WIDE, DOWN], table("a", "libcamera:0") + table("b", `libcamera:${WIDE.name}`));
  const { server } = rig;
  await using a = new Player(await server.ready("a"));
  await using b = new Player(await server.ready("b"));
  const { device, mode } = await server.get("/cameras/a");
  assert.deepEqual([device.model, mode.fps], ["imx219", 40], "a rate that the sensor cannot reach is lowered");
  for (const id of ["a", "b"]) await server.call("POST", `/cameras/${id}/recording`);
  await until("the search's process to end", () => childrenOf(server.process.pid).length === 2);
  for (let round = 0; round < 3; round++) {
    // A driver that is held up for so long is taken for stalled, and its video is started anew.
    for (const pid of childrenOf(server.process.pid)) Deno.kill(pid, "SIGSTOP");
    await Promise.all(["a", "b"].map((id) => server.reaches(id, "error", /no frame/)));
    for (const pid of childrenOf(server.process.pid)) Deno.kill(pid, "SIGCONT");
    await Promise.all(["a", "b"].map((id) => server.ready(id)));
    await Promise.all([a.more(5), b.more(5)]);
  }
  assert.doesNotMatch(server.log, /crashed|FATAL/);
});

Deno.test("a camera that is absent or named by its device provider is served as before", async () => {
  await using rig = await serve(
    [WIDE],
    `[cameras.old]\nsource = "gst-device:${WIDE.id}"\n${SMALL}[cameras.gone]\nsource = "libcamera:1"`,
  );
  await play(await rig.server.ready("old"));
  await rig.server.reaches("gone", "offline", new RegExp(`does not have libcamera:1; it has libcamera:${WIDE.id}`));
  assert.deepEqual((await rig.server.get("/cameras")).map(({ id }) => id), ["old", "gone"]);
});
