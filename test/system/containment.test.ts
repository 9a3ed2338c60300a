// Drivers that crash or hang in the server's own process.
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { play } from "../support/ffmpeg.ts";
import { buildPlugin } from "../support/gstreamer-plugin.ts";
import { recorded } from "../support/media.ts";
import { childrenOf } from "../support/children.ts";
import { Process, tempFolder } from "../support/process.ts";
import { fixture, smallSource, TestServer } from "../support/server.ts";
import { until } from "../support/wait.ts";

const PLUGIN = `plugins = ["${fixture("native-faults-plugin.ts")}"]\n`;
const GOOD = `[cameras.good]\nsource = "${smallSource("", "width=160,height=120,framerate=15/1")}"\n`;
const NO_REAL_CAMERAS = `discovery.exclude = ${JSON.stringify(Array.from({ length: 64 }, (_, n) => `video${n}`))}\n`;

/** Starts the server again whenever it has ended, as systemd does, until `settled` holds. Gives the count of its ends. */
async function restartUntil(server: TestServer, what: string, settled: () => Promise<unknown>) {
  for (let deaths = 0; deaths <= 3;) {
    await until(what, () => server.process.status || settled());
    if (!server.process.status) return deaths;
    deaths++;
    await server.start().catch(() => {});
  }
  assert.fail(`the server keeps dying:\n${server.log}`);
}

Deno.test("a driver that crashes takes the server down twice, and is kept out of it from then on", async () => {
  await using driver = await buildPlugin("bad-driver");
  const cue = `${driver.path}/cue`;
  const toml = `${GOOD}[cameras.bad]\nsource = "${smallSource(`! baddriver cue=${cue}`)}"\n`;
  await using server = await TestServer.start(toml, { env: driver.env });
  await server.ready("bad");
  await server.call("POST", "/cameras/good/recording");
  await Deno.writeTextFile(cue, "segv");
  const hasCrashed = async () => /its driver crashed \(SIGSEGV\)/.test((await server.get("/cameras/bad")).reason);
  assert.equal(await restartUntil(server, "the culprit to be found", hasCrashed), 2);
  await recorded(server, "good", 0.5);
  await play(await server.ready("good"));

  await server.process.end("SIGKILL");
  await server.start();
  await until("the driver to crash again", hasCrashed);
  assert.equal((await server.reaches("good", "ready")).isolated, false, "only the culprit is kept apart");

  await Deno.writeTextFile(cue, "");
  await server.restart(`${toml}isolate = false`);
  assert.equal((await server.reaches("bad", "ready")).isolated, false, "an edit of the file has the last word");
});

Deno.test("a stage that crashes is left out once isolating the drivers has not helped", async () => {
  await using driver = await buildPlugin("bad-driver");
  const [cue, plugin] = [`${driver.path}/cue`, `${driver.path}/stage.js`];
  await Deno.writeTextFile(
    plugin,
    `export default () => ({ name: "stage", stages: { bad: { describe: () => "baddriver cue=${cue}" } } });`,
  );
  await using server = await TestServer.start(`plugins = ["${plugin}"]\n${GOOD}stages = ["bad"]`, { env: driver.env });
  await server.call("POST", "/cameras/good/recording");
  await Deno.writeTextFile(cue, "abort");
  const leftOut = () => Promise.resolve(server.log.includes("plugins' stages are left out"));
  assert.equal(await restartUntil(server, "the stage to be left out", leftOut), 3);
  await recorded(server, "good", 0.5);
});

for (const step of ["load", "list"]) {
  Deno.test(`a plugin that crashes at its ${step} takes the server down twice, and others' cameras are found`, async () => {
    await using folder = await tempFolder();
    const fault = `${folder.path}/fault`;
    const plugins = [fixture("native-faults-plugin.ts"), fixture("faulty-plugin.ts")];
    await using server = await TestServer.start(`plugins = ${JSON.stringify(plugins)}\n${NO_REAL_CAMERAS}`, {
      discovery: true,
      env: { NATIVE_FAULT: fault, FAULTY_FOLDER: folder.path },
    });
    await server.stop();
    await Deno.writeTextFile(fault, step);
    await server.start().catch(() => {});
    const told = () => Promise.resolve(/native.*its driver crashed \(SIGABRT\)/.test(server.log));
    assert.equal(await restartUntil(server, "the crash to be contained", told), 2);
    await Deno.writeTextFile(`${folder.path}/late.video90.camera`, "");
    await server.ready("late");
    await server.restart();
    await server.ready("late");
  });
}

Deno.test("calls that hang leave threads for the other cameras, and their cameras come back in processes of their own", async () => {
  await using folder = await tempFolder();
  const [opens, zooms] = [`${folder.path}/opens`, `${folder.path}/zooms`];
  await Deno.writeTextFile(opens, "hang");
  await using server = await TestServer.start(
    `${PLUGIN}${GOOD}[cameras.opens]\nsource = "native:${opens}"\n[cameras.zooms]\nsource = "native:${zooms}"`,
  );
  await server.ready("zooms");
  await Deno.writeTextFile(zooms, "zoom 300");
  const readings = Array.from({ length: 50 }, () => server.get("/cameras/zooms/still"));
  await server.reaches("opens", "error", /opening the device did not finish within 10 s/);
  await Promise.all([Deno.writeTextFile(opens, ""), Deno.writeTextFile(zooms, ""), ...readings]);
  await server.call("POST", "/cameras/good/photos");
  for (const id of ["opens", "zooms"]) {
    await until(`${id} to be back`, async () => {
      const { state, isolated, device } = await server.get(`/cameras/${id}`);
      return state === "ready" && isolated && childrenOf(server.process.pid).includes(Number(device.serial));
    }, 45_000);
  }
  assert.equal((await server.get("/cameras/good")).restarts, 0);
});

Deno.test("the watchdog is not fed once no thread is left", async () => {
  await using folder = await tempFolder();
  const [socket, fault] = [`${folder.path}/notify`, `${folder.path}/fault`];
  await using systemd = new Process("socat", ["-u", `UNIX-RECV:${socket}`, "-"]);
  await until("the socket", () => existsSync(socket));
  const env = { NOTIFY_SOCKET: socket, WATCHDOG_USEC: "200000", NATIVE_FAULT: fault };
  await using server = await TestServer.start(PLUGIN, { env });
  const feedings = () => systemd.stdout.split("WATCHDOG=1").length;
  await until("signs of life", () => feedings() > 3);
  await Deno.writeTextFile(fault, "flood");
  await until("the flood", () => server.log.includes("flooded"));
  // The event loop still turns, so the server's own answers measure the time that passes.
  const uptime = async () => (await (await fetch(`${server.url}/health`)).json()).uptime_s;
  const floodedAt = await uptime();
  const before = feedings();
  await until("many periods of the watchdog", async () => await uptime() >= floodedAt + 2);
  assert.ok(feedings() <= before + 2, `it was fed ${feedings() - before} more times`);
  await server.process.end("SIGKILL");
});
