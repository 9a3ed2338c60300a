// Slow, and it downloads Deno, GStreamer and QEMU once, so it is a task of its own: deno task test:arm64.
import assert from "node:assert/strict";
import { play, probe } from "../support/ffmpeg.ts";
import { Station } from "../support/mavlink-station.ts";
import { tempFolder } from "../support/process.ts";
import { ROOT, smallSource, TestServer } from "../support/server.ts";
import { slowly } from "../support/shipped.ts";

Deno.test("the arm64 binary, under qemu-user", async (t) => {
  await using temp = await tempFolder();
  const system = (await slowly([`${ROOT}/test/arm64/build-root`])).trim().split("\n").at(-1)!;
  await slowly([Deno.execPath(), "task", "compile", "--target", "aarch64", "--packed", "--out", temp.path]);
  const binary = ["env", `CAMERA_MANAGER_UNPACK_DIR=${temp.path}`, `${temp.path}/camera-manager-aarch64`];
  const emulated = [`${ROOT}/test/arm64/emulate`, system];

  await t.step("says that it is for another machine when there is no emulator", async () => {
    await assert.rejects(slowly([...binary, "--version"]), /is for aarch64 Linux with glibc.*on this x86_64 machine/);
  });

  await t.step("finds its libraries and a working encoder", async () => {
    const flags = ["--data-dir", `${temp.path}/data`, "--http", "127.0.0.1:0", "--rtsp", "127.0.0.1:0"];
    assert.match(await slowly([...emulated, ...binary, "doctor", ...flags]), /^ok +h264 encoders.*x264enc/m);
  });

  await using station = await Station.udp();
  await using server = await TestServer.start(
    `mavlink = { endpoints = ["udpout:127.0.0.1:${station.port}"], system_id = 1 }
    cameras.front.source = "${smallSource("", "width=160,height=120,framerate=10/1")}"`,
    { command: [...emulated, ...binary], startMs: 300_000 },
  );
  const mapped = await Deno.readTextFile(`/proc/${server.process.pid}/maps`);

  await t.step("streams, with arm64's GStreamer", async () => {
    assert.match(mapped, /aarch64-linux-gnu\/libgstreamer-1\.0/);
    const { codec, size, pictures, damage } = await play(await server.ready("front"));
    assert.deepEqual([codec, size, damage], ["h264", "160x120", []]);
    assert.notEqual(pictures[0].checksum, pictures.at(-1)!.checksum);
  });

  await t.step("takes a photo", async () => {
    const { url } = await server.call("POST", "/cameras/front/photos");
    const [{ codec_name, width, height }] = (await probe(server.url + url, "-show_streams")).streams;
    assert.deepEqual([codec_name, width, height], ["mjpeg", 160, 120]);
  });

  await t.step("answers MAVLink", async () => {
    await station.next("HEARTBEAT", ({ component }) => component === 100);
    assert.ok((await station.ask("CAMERA_INFORMATION", 512, [259])).flags > 0);
  });

  await t.step("stops cleanly", () => server.stop());

  await t.step("passes the V4L2 layout check on its own Deno", async () => {
    const deno = /\S+\/runtime\/camera-manager$/m.exec(mapped)![0];
    const env = { DENO_DIR: `${temp.path}/deno`, NO_COLOR: "1" };
    assert.equal(await slowly([...emulated, deno, "eval", "console.log(Deno.build.arch)"], { env }), "aarch64\n");
    const files = ["v4l2-layout", "v4l2-capture-layout"].map((name) => `test/native/${name}.test.ts`);
    assert.match(
      await slowly([...emulated, deno, "test", "-A", "--no-check", ...files], { env }),
      /ok \| [1-9]\d* passed/,
    );
  });
});
