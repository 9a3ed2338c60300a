import assert from "node:assert/strict";
import { HEIGHT, imageText, simulation, WIDTH } from "../support/gazebo.ts";
import { until } from "../support/wait.ts";

const [RED, BLUE] = [[220, 30, 30], [30, 30, 220]];
const BLINKING = [RED, RED, BLUE, BLUE, BLUE].map((pixel) => imageText("RGB_INT8", pixel));
const GREEN = [30, 220, 30];

function assertShows(pictures, ...colours) {
  const near = (a, b) => a.every((value, index) => Math.abs(value - b[index]) < 35);
  const message = JSON.stringify(pictures);
  assert.ok(colours.every((colour) => pictures.some((picture) => near(picture, colour))), message);
  assert.ok(pictures.every((picture) => colours.some((colour) => near(picture, colour))), message);
}

Deno.test("the Gazebo plugin, with the real transport between two hosts", async (t) => {
  await using site = await simulation();

  await t.step("it loads nothing and joins no group until it is asked to", async () => {
    await using server = await site.serve("", ["GZ_PARTITION=sim"], true);
    assert.doesNotMatch(await Deno.readTextFile(`/proc/${server.process.pid}/maps`), /(gz|ignition)-transport/);
    assert.equal(await site.onDrone("ss", "-Huan"), "");
    assert.doesNotMatch(server.log, /gazebo/i);
  });

  await t.step("a configured topic plays, also at /gazebo, and returns with its simulation in a new size", async () => {
    const env = ["IGN_PARTITION=sim"];
    const first = site.publish("/camera", BLINKING, { env });
    await using _text = site.publish("/text", ['data: "hello"'], { env, type: "StringMsg" });
    await using server = await site.serve(
      `[cameras.front]\nsource = "gazebo:camera"
       [cameras.text]\nsource = "gazebo:/text"
       [cameras.absent]\nsource = "gazebo:/absent"
       [cameras.bad]\nsource = "gazebo:a b"
       [cameras.deep]\nsource = "gazebo:/depth"\noptions = { max_depth_m = -1 }`,
      ["GZ_PARTITION=sim"],
    );
    const { rtsp_url, mode, device } = await site.reaches(server, "front", "ready");
    assert.deepEqual([mode.width, mode.height, device.vendor, device.model], [WIDTH, HEIGHT, "Gazebo", "SITL-Camera"]);
    assertShows(await site.colours(rtsp_url.replace(/front$/, "gazebo")), RED, BLUE);
    await site.reaches(server, "text", "error", /carries ignition.msgs.StringMsg, not images/);
    await site.reaches(server, "bad", "error", /a topic has .* no space/);
    await site.reaches(server, "deep", "error", /max_depth_m must be a number above 0; got -1/);

    const conformance = `import { checkPlugin } from "drone-camera-manager/conformance";
      import plugin from "./plugins/gazebo/mod.ts";
      console.log(await checkPlugin(plugin, { source: "gazebo:camera" }));
      Deno.exit();`;
    assert.match(await site.onDrone("env", "GZ_PARTITION=sim", Deno.execPath(), "eval", conformance), /it records/);

    await first.end("SIGKILL");
    await using _second = site.publish("/camera", [imageText("BGRA_INT8", [...RED.toReversed(), 255], 96)], { env });
    await until("the new size", async () => (await site.reaches(server, "front", "ready")).mode.width === 96);
    assertShows(await site.colours(rtsp_url), RED);
    await site.reaches(server, "absent", "offline", /no image on \/absent in partition "sim"/);
  });

  await t.step("discovery finds the image topics of its own partition, as they come and go", async () => {
    const first = site.publish("/b/image", BLINKING);
    await using _text = site.publish("/text", ['data: "hello"'], { type: "StringMsg" });
    await using _foreign = site.publish("/foreign", BLINKING, { env: ["IGN_PARTITION=other"] });
    await using server = await site.serve("", ["CAMERA_MANAGER_GAZEBO=1"], true);
    const { rtsp_url } = await site.reaches(server, "gazebo-b-image", "ready");
    await using _second = site.publish("/a", [imageText("RGB_INT8", GREEN)]);
    await site.reaches(server, "gazebo-a", "ready");
    const url = rtsp_url.replace(/-b-image$/, "");
    assertShows(await site.colours(url), RED, BLUE);

    await first.end("SIGKILL");
    await until("the alias to move", async () => (await site.reaches(server, "gazebo-a", "ready")).aliases.length);
    assertShows(await site.colours(url), GREEN);
    const ids = (await site.cameras(server)).map(({ id }) => id).filter((id) => id.startsWith("gazebo"));
    assert.deepEqual(ids, ["gazebo-b-image", "gazebo-a"]);
  });
});
