// The kernel's virtual driver, as webcams, a multi-planar device and capture cards.
import assert from "node:assert/strict";
import { loadVivid, readControls, v4l2Ctl } from "../guest/devices.ts";
import { eventually } from "../guest/eventually.ts";
import { takePhoto } from "../guest/media.ts";
import { Background } from "../guest/processes.ts";
import type { Step } from "../guest/scenario.ts";
import { command, Server } from "../guest/server.ts";
import { look } from "../guest/viewer.ts";
import { checkControls } from "./vivid-controls.ts";

// Device N captures on /dev/videoN. The first also has an output and a metadata node. Input 1 of the third is
// S-Video, and of the fourth HDMI.
const VIVID = [
  "n_devs=6",
  "node_types=0x20101,1,1,1,1,1",
  "vid_cap_nr=0,1,2,3,4,5",
  "vid_out_nr=20",
  "meta_cap_nr=21",
  "multiplanar=1,2,1,1,1,1",
  "num_inputs=1,1,2,2,1,1",
  "input_types=0,0,0x8,0xc,0,0",
];
const EXCLUDE = `discovery.exclude = ["video4", "vivid-005"]`;
const CONFIG = `
  ${EXCLUDE}
  [cameras.vivid-000]
  format = { width = 320, height = 180, fps = 5 }
  [cameras.vivid-001]
  format = { width = 320, height = 180, fps = 5, pixel_format = "NV12" }
  options = { still_size = "640x360" }
  parameters = { test_pattern = "100% Blue", osd_text_mode = "None" }
  [cameras.analogue]
  source = "v4l2:/dev/video2"
  options = { input = 1 }
  format = { width = 192, height = 128 }
  stream = { fps = 5 }
  parameters = { test_pattern = "100% Green", osd_text_mode = "None" }
  [cameras.mistake]
  source = "v4l2:/dev/video21"
  [cameras.hdmi]
  source = "v4l2:/dev/video3"
  options = { input = "hdmi 0" }
  format = { width = 320, height = 180 }
  stream = { fps = 5 }
  parameters = { test_pattern = "100% Red", osd_text_mode = "None" }
`;

export default async function (step: Step): Promise<void> {
  await using _vivid = await loadVivid(VIVID);
  await checkCommands(step);

  const hold = ["-d", "/dev/video1", "--set-fmt-video=width=320,height=180", "--stream-mmap"];
  await using holder = new Background("v4l2-ctl", hold);
  await using server = await Server.start(CONFIG);

  await step("the server has each capture node once, and none that is excluded", async () => {
    await eventually(async () =>
      assert.deepEqual(await server.ids(), ["analogue", "hdmi", "mistake", "vivid-000", "vivid-001"])
    );
  });

  await step("a source that names a metadata node says so", async () => {
    await server.reaches("mistake", "error", /video21 is a metadata node/);
  });

  await step("a busy camera names the process that holds it, and recovers when that ends", async () => {
    await server.reaches(
      "vivid-001",
      "error",
      RegExp(`/dev/video1 is busy \\(held by process ${holder.pid}, v4l2-ctl`),
    );
    await holder.stop();
    await server.reaches("vivid-001", "ready");
  });

  await step("a multi-planar camera plays, here by the name of its node", async () => {
    const { rtsp_url } = await server.reaches("vivid-001", "ready");
    assert.deepEqual(await look(new URL("/video1", rtsp_url).href), { size: "320x180", colour: "blue" });
    assert.match(await v4l2Ctl("/dev/video1", "--get-fmt-video"), /Multiplanar[^]*'N[VM]12'/);
  });

  await step("an analogue input is selected by its index, and plays at a size from its range", async () => {
    const { rtsp_url, device } = await server.reaches("analogue", "ready");
    assert.deepEqual(device?.inputs, ["Webcam 0", "S-Video 0"]);
    assert.match(await v4l2Ctl("/dev/video2", "--get-input"), /: 1 \(S-Video/);
    assert.deepEqual(await look(rtsp_url), { size: "192x128", colour: "green" });
  });

  await step("an HDMI input is selected by its name, and plays", async () => {
    const { rtsp_url } = await server.reaches("hdmi", "ready");
    assert.match(await v4l2Ctl("/dev/video3", "--get-input"), /: 1 \(HDMI/);
    assert.deepEqual(await look(rtsp_url), { size: "320x180", colour: "red" });
  });

  await checkControls(step, server, "vivid-000", "/dev/video0");
  await checkPhotos(step, server);
}

async function checkPhotos(step: Step, server: Server): Promise<void> {
  await step("a raw camera's photo shows its picture, at the video's size or at still_size", async () => {
    const { mode, restarts } = await server.reaches("vivid-001", "ready");
    const photos = await Promise.all(["hdmi", "vivid-001"].map((id) => takePhoto(server, id).then(look)));
    assert.deepEqual(photos, [{ size: "320x180", colour: "red" }, { size: "640x360", colour: "blue" }]);
    assert.partialDeepStrictEqual(await server.reaches("vivid-001", "ready"), { mode, restarts });
  });

  await step("a camera with gain but no lens has photo settings and nothing else", async () => {
    assert.deepEqual(await server.request("GET", "/cameras/hdmi/still"), { capabilities: ["photo_settings"] });
    assert.equal((await server.fetch("PATCH", "/cameras/hdmi/still", { zoom: 1 })).status, 501);
    await server.request("PUT", "/cameras/hdmi/still/settings", { gain: 77, gain_automatic: false });
    assert.deepEqual(await readControls("/dev/video3", "gain_automatic", "gain"), { gain_automatic: "0", gain: "77" });
  });
}

async function checkCommands(step: Step): Promise<void> {
  await step("devices lists cameras with their formats, and skips metadata, output and excluded nodes", async () => {
    assert.match(await v4l2Ctl("/dev/video20", "--info"), /Device Caps.*\s+Video Output/);
    assert.match(await v4l2Ctl("/dev/video21", "--info"), /Device Caps.*\s+Metadata Capture/);
    const text = await command(["devices"], EXCLUDE);
    assert.deepEqual(text.match(/^\S+/gm), ["vivid-000", "vivid-001", "vivid-002", "vivid-003"]);
    assert.deepEqual(text.match(/(?<=aliases: ).*/g), ["video0", "video1", "video2", "video3"]);
    assert.match(text, /YUY2.*\n +320 x 180 at 1, 2, 4, 5, 10, 12.5, 15, 25, 30, 40, 50, 60 fps/);
  });

  await step("doctor finds the cameras and nothing that fails", async () => {
    const found = (await command(["doctor"], EXCLUDE)).match(/(?<=^ok +camera ).*/gm);
    assert.deepEqual(found, [0, 1, 2, 3].map((n) => `vivid-00${n}: v4l2:/dev/video${n}`));
  });
}
