// DCM's files and flags, and the features that they translate to.
import assert from "node:assert/strict";
import { dirname } from "node:path";
import { planPipeline } from "../../src/config/dcm/pipeline.ts";
import { play, probe } from "../support/ffmpeg.ts";
import { buildPlugin } from "../support/gstreamer-plugin.ts";
import { exif } from "../support/media.ts";
import { twoHosts, withMount } from "../support/namespace.ts";
import { output, Process, run, tempFolder } from "../support/process.ts";
import { COMMAND, command, smallSource, TestServer } from "../support/server.ts";
import { until } from "../support/wait.ts";

const NO_VARIABLES = { DCM_CONF_FILE: "", DCM_CONF_DIR: "", CSD_CONF_FILE: "", CSD_CONF_DIR: "" };

/** Lists the cameras that `cameras.json` beside it has. */
const PLUGIN = `export default () => ({
  name: "listed",
  schemes: ["listed"],
  list: () => JSON.parse(Deno.readTextFileSync(import.meta.dirname + "/cameras.json"))
    .map(([id, node]) => ({ id, name: id, source: "listed:" + id, aliases: [node] })),
  watch(changed, signal) {
    const timer = setInterval(changed, 100);
    signal.onabort = () => clearInterval(timer);
  },
  create: (source) => ({ info: { name: source }, video: () => ({ description: "${smallSource().slice(4)}" }) }),
});`;

async function write(root: string, files: Record<string, string>) {
  for (const [name, text] of Object.entries(files)) {
    await Deno.mkdir(dirname(`${root}/${name}`), { recursive: true });
    await Deno.writeTextFile(`${root}/${name}`, text);
  }
}

Deno.test("flags beat DCM's variables, which beat its default paths, and then come CSD's", async () => {
  await using folder = await tempFolder();
  const { path } = folder;
  const id = (number: number) => `[mavlink]\nsystem_id=${number}\nport=${number}`;
  await write(path, {
    "both/dcm/main.conf": id(1),
    "both/dcm/config.d/10": "[mavlink]\nport=10",
    "both/dcm/config.d/9": "[MAVLINK]\nPort=9",
    "both/csd/main.conf": id(2),
    "old/csd/main.conf": id(2),
    "none/other": "",
    "named": id(3),
    "overrides/a": "[mavlink]\nport=4",
  });
  const check = async (etc: string, env = {}, ...flags: string[]) => {
    const [program, ...args] = withMount("--bind", `${path}/${etc}`, "/etc");
    const { stdout, stderr } = await run(program, [...args, ...COMMAND, "check-config", "--toml", ...flags], {
      env: { ...NO_VARIABLES, ...env },
      cwd: path,
    });
    // Deno itself warns if the certificates in /etc are hidden.
    return stderr.replace(/^Warning: .*\n/gm, "") +
      /:(\d+)" \]\n(?:system_id = (\d+))?/.exec(stdout)?.slice(1).join(" ");
  };
  assert.equal(await check("both"), "9 1");
  assert.equal(await check("old"), "2 2");
  assert.equal(await check("both", { DCM_CONF_FILE: "named" }), "9 3");
  assert.equal(await check("none", { CSD_CONF_FILE: "named", CSD_CONF_DIR: "overrides" }), "4 3");
  assert.equal(
    await check("both", { DCM_CONF_FILE: "x", DCM_CONF_DIR: "y" }, "--conf-file=named", "-doverrides"),
    "4 3",
  );
  assert.match(await check("none", { DCM_CONF_FILE: "x" }), /x, which DCM_CONF_FILE names, is not there\n14550 $/);
  assert.match(await check("both", {}, "-c", "x"), /cannot read x: there is no such file/);
  assert.match(await check("none"), /needs a file/);
});

Deno.test("check-config names a missing element, and prints TOML that passes in its turn", async () => {
  await using folder = await tempFolder();
  const { path } = folder;
  const pipeline = (encoder: string) => `[rtsp]\npipeline=v4l2src ! videoconvert ! ${encoder} ! rtph264pay name=pay0`;
  await write(path, { "good.conf": pipeline("x264enc"), "bad.conf": pipeline("absentenc") });
  const check = (file: string, ...flags: string[]) => command(["check-config", "-c", file, ...flags], { cwd: path });
  const bad = await check("bad.conf", "-d", "none");
  assert.equal(bad.code, 0);
  assert.match(bad.stderr, /bad\.conf:2: .*built-in pipeline: .*"absentenc"/);
  const { stdout } = await check("good.conf", "-d", "none", "--toml");
  assert.match(stdout, /rtsp_pipeline = "appsrc name=mysrc/);
  await write(path, { "good.toml": stdout });
  assert.deepEqual(await check("good.toml"), { code: 0, stdout: "good.toml is valid; cameras: video0\n", stderr: "" });
});

Deno.test("a pipeline that opened the camera itself plays the open camera's frames", async () => {
  const { camera } = planPipeline(
    "v4l2src ! video/x-raw,width=160,height=120,framerate=15/1 ! videoconvert ! video/x-raw,format=I420 ! " +
      "x264enc speed-preset=ultrafast tune=zerolatency ! rtph264pay name=pay0",
  );
  await using server = await TestServer.start(
    `[cameras.a]\nsource = "${smallSource()}"\nrtsp_pipeline = "${camera.rtsp_pipeline}"`,
    { args: ["--no-avahi"] },
  );
  assert.equal((await play(await server.ready("a"))).size, "160x120");
});

Deno.test("an empty DCM file broadcasts heartbeats as DCM did", async () => {
  await using hosts = await twoHosts();
  await using hardware = await buildPlugin("hardware");
  await write(hardware.path, { "main.conf": "" });
  await output(hosts.drone[0], ...hosts.drone.slice(1), "ip", "route", "add", "default", "via", "192.0.2.2");
  const script = `import { createSocket } from "node:dgram";
    createSocket("udp4", (bytes) => console.log("component", bytes[6])).bind(14550);`;
  await using station = new Process(hosts.ground[0], [...hosts.ground.slice(1), Deno.execPath(), "eval", script], {
    env: { NO_COLOR: "1" },
  });
  await using server = await TestServer.start("", {
    wrapper: hosts.drone,
    env: hardware.env,
    args: ["-c", `${hardware.path}/main.conf`, "-d", `${hardware.path}/none`, "-v", "-g", "WARNING", "--no-avahi"],
  });
  await until("a heartbeat", () => station.stdout.includes("component 100"));
  assert.match(server.log, /WARN .*none, which -d names, is not there/);
  assert.doesNotMatch(server.log, /INFO|DEBUG/);
});

Deno.test("tables reach discovered cameras by alias, and captures are copied without overwriting", async () => {
  await using folder = await tempFolder();
  const { path } = folder;
  const plug = (...cameras: string[][]) => write(path, { "cameras.json": JSON.stringify(cameras) });
  await write(path, { "plugin.ts": PLUGIN, "out/img_7.jpg": "old" });
  await plug(["nose", "node0"], ["tail", "node1"]);
  await using server = await TestServer.start(
    `plugins = ["${path}/plugin.ts"]
    [camera_defaults]
    photo = { width = 160, height = 90, copy_to = "${path}/out/img_{n}" }
    recording.copy_to = "${path}/new/vid_{n}"
    [cameras.node0]
    optional = true
    photo.height = 160
    [cameras.node5]
    optional = true`,
    { discovery: true, args: ["--no-avahi"] },
  );
  const served = async () =>
    (await server.get("/cameras")).filter(({ id }) => /^(no|tail|belly)/.test(id))
      .map(({ id, aliases }) => [id, ...aliases].join(" ")).join(", ");
  assert.equal(await served(), "node0, tail node1");

  const sizeOf = async (id: string, name: string) => {
    await server.ready(id);
    await server.call("POST", `/cameras/${id}/photos`);
    await until(name, () => Deno.stat(`${path}/out/${name}`));
    const { ImageWidth, ImageHeight } = await exif(`${path}/out/${name}`);
    return `${ImageWidth}x${ImageHeight}`;
  };
  assert.equal(await sizeOf("node0", "img_8.jpg"), "160x160");
  await write(path, { "out/img_9.jpg": "other" });
  assert.equal(await sizeOf("tail", "img_10.jpg"), "160x90");
  assert.equal(await Deno.readTextFile(`${path}/out/img_9.jpg`), "other");

  await plug(["nose", "node2"], ["tail", "node1"], ["belly", "node5"]);
  await until("the cameras to follow", async () => await served() === "node0 node2, tail node1, node5");

  await server.call("POST", "/cameras/tail/recording");
  await until("a second of video", async () => (await server.get("/cameras/tail/recording")).elapsed_s >= 1);
  await server.stop();
  assert.match(JSON.stringify(await probe(`${path}/new/vid_1.mp4`, "-show_streams")), /h264/);
});

Deno.test("copies to a folder in memory stop before they fill it, and the photos are still taken", async () => {
  await using folder = await tempFolder();
  await using server = await TestServer.start(
    `[cameras.a]\nsource = "${smallSource()}"\nphoto.copy_to = "${folder.path}/img_{n}"`,
    {
      wrapper: withMount("-t tmpfs -o size=200k", "none", folder.path),
      args: ["--no-avahi"],
    },
  );
  await server.ready("a");
  const first = await server.call("POST", "/cameras/a/photos");
  await until("a copy to be refused", async () => {
    await server.call("POST", "/cameras/a/photos");
    return /was not copied .* is in memory/.test(server.log);
  });
  assert.deepEqual(
    await Deno.readFile(`/proc/${server.process.pid}/root${folder.path}/img_1.jpg`),
    await Deno.readFile(`${server.dataDir}/media/${first.file}`),
  );
});
