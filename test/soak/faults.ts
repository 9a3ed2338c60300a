// Each fault does its harm, lets it last a while, and takes it away again.
import assert from "node:assert/strict";
import type { Browser } from "playwright-core";
import { Station } from "../support/mavlink-station.ts";
import { changeFormat, crashDriver, damageFrames, hangCall, hangDriver } from "./drivers.ts";
import { type Flight, IMAGE_START_CAPTURE } from "./flight.ts";
import { changeOverlay, changePicture } from "./picture.ts";
import type { Random } from "./random.ts";
import { CAMERAS, FIRST_COMPONENT, PORTS, type Rig } from "./rig.ts";
import { abandonWhep, closeBrowserTab, cutHandshakes, cutMjpeg, idleCrowd, killPlayer } from "./visitors.ts";

export interface Scene {
  rig: Rig;
  flight: Flight;
  random: Random;
  /** No other fault of this round unplugs or stalls it. */
  camera: string;
  /** Leave nothing behind that only a timeout ends. */
  brief: boolean;
  browser?: Browser;
}

export interface Fault {
  name: string;
  run(scene: Scene): Promise<unknown>;
  stopsRecordings?: boolean;
  needsCamera?: boolean;
  needsBrowser?: boolean;
  /** Of the faults that have this in common, a round has only one. */
  uses?: string;
}

const YEAR_S = 365 * 86_400;
const MAV_CMD = { reset: 529, mode: 530, stopImages: 2001, startVideo: 2500, stopVideo: 2501 };

async function failCamera({ rig, camera: id }: Scene, fault: string, meanwhile: () => Promise<unknown>) {
  await rig.cue("camera", { id, fault });
  await meanwhile();
  await rig.cue("camera", { id, fault: "none" });
}

function noticed({ rig, camera }: Scene, state: string) {
  return rig.wait(`${camera} to be ${state}`, async () => (await rig.server.get(`/cameras/${camera}`)).state === state);
}

async function restartAvahi({ rig: { host, daemons, wait }, random }: Scene) {
  const withBus = random.next() < 0.3;
  await daemons.avahi.end(random.pick(["SIGTERM", "SIGKILL"]));
  if (withBus) await daemons.bus.end("SIGTERM");
  await random.sleep(0, 500);
  await host.run("rm", "-f", "/run/avahi-daemon/pid");
  if (withBus) daemons.bus = await host.startBus();
  daemons.avahi = await host.startAvahi();
  await using browser = await host.start(/^/, "avahi-browse", "-pk", "_http._tcp");
  await wait("the server to be announced again", () => /^\+;cable;/m.test(browser.stdout));
}

/** The autopilot falls silent, and a ground station hangs up in the middle of a frame. */
async function dropLinks({ flight: { autopilot }, random, brief }: Scene) {
  const { write } = autopilot;
  autopilot.write = () => {};
  {
    await using station = await Station.tcp(PORTS.station);
    station.send("HEARTBEAT", { type: 6, autopilot: 8, mavlink_version: 3 });
    station.send("PARAM_EXT_REQUEST_LIST", station.targetFields);
    await station.write(station.frame("PARAM_EXT_REQUEST_LIST", station.targetFields).subarray(0, 7));
    await random.sleep(0, 300);
  }
  await random.sleep(200, brief ? 2000 : 6000);
  autopilot.write = write;
}

/** Eight commands for one camera at once, by REST and MAVLink. Then its settings are put back. */
async function conflict({ flight: { request }, random }: Scene) {
  const camera = random.pick(CAMERAS);
  await using station = await Station.tcp(PORTS.station, { target: [1, FIRST_COMPONENT + CAMERAS.indexOf(camera)] });
  const rest = (method: string, path: string, body?: unknown) => request(method, `/cameras/${camera}${path}`, body);
  const mavlink = (command: number, ...params: number[]) =>
    station.send("COMMAND_LONG", station.commandFields(command, params));
  const commands = [
    () => rest("POST", "/photos", { format: random.pick(["jpeg", "png"]) }),
    () => rest("POST", "/photos", { interval_s: 0.1, count: 5 }),
    () => rest("DELETE", "/photos"),
    () => rest("POST", "/recording", { format: random.pick(["mp4", "mkv"]) }),
    () => rest("DELETE", "/recording"),
    () => rest("PATCH", "/stream", { width: random.pick([96, 128, 320]) }),
    () => rest("PATCH", "/stream", { bitrate_kbps: random.between(50, 300), fps: random.pick([10, null]) }),
    // Another codec rightly ends the sessions of a camera's viewers.
    () => camera === "side" && rest("PATCH", "/stream", { codec: random.pick(["mjpeg", "h264"]) }),
    () => rest("PATCH", "/parameters", { brightness: random.between(0, 100) }),
    () => rest("DELETE", "/parameters"),
    () => mavlink(IMAGE_START_CAPTURE, 0, 0.1, 3),
    () => mavlink(MAV_CMD.stopImages),
    () => mavlink(MAV_CMD.startVideo),
    () => mavlink(MAV_CMD.stopVideo),
    () => mavlink(MAV_CMD.mode, 0, random.between(0, 1)),
    () => mavlink(MAV_CMD.reset, 1),
  ];
  await Promise.all(Array.from({ length: 8 }, () => random.pick(commands)()));
  await random.sleep(200, 1000);
  await rest("DELETE", "/photos");
  if (camera === "side") await rest("DELETE", "/recording");
  const { status } = await rest("PATCH", "/stream", { codec: null, width: null, fps: null, bitrate_kbps: null });
  assert.equal(status, 200);
}

export const FAULTS: Fault[] = [
  {
    name: "Camera unplugged",
    needsCamera: true,
    run: (scene) => failCamera(scene, "unplug", () => noticed(scene, "offline").then(() => scene.random.sleep(0, 800))),
  },
  {
    name: "Camera's cable loose",
    needsCamera: true,
    async run(scene) {
      for (let count = 0; count < 3; count++) {
        await failCamera(scene, "unplug", () => scene.random.sleep(0, 200));
        await scene.random.sleep(0, 400);
      }
    },
  },
  {
    name: "Source stalled",
    needsCamera: true,
    run: (scene) =>
      failCamera(
        scene,
        "stall",
        () => scene.random.next() < 0.5 ? noticed(scene, "error") : scene.random.sleep(0, 2500),
      ),
  },
  { name: "Format changed in mid-stream", needsCamera: true, run: changeFormat },
  { name: "Frames damaged", uses: "vendor", run: damageFrames },
  { name: "Driver crashed", uses: "vendor", run: crashDriver },
  { name: "Driver hung", uses: "vendor", run: hangDriver },
  { name: "Native call hung", run: hangCall },
  { name: "Idle connections", run: idleCrowd },
  { name: "RTSP handshakes cut", run: cutHandshakes },
  { name: "RTSP player killed", run: killPlayer },
  { name: "MJPEG viewers cut", run: cutMjpeg },
  { name: "WHEP offers abandoned", run: abandonWhep },
  { name: "WebRTC tab closed", needsCamera: true, needsBrowser: true, run: closeBrowserTab },
  { name: "Avahi restarted", run: restartAvahi },
  { name: "MAVLink links dropped", run: dropLinks },
  {
    name: "Disk full",
    stopsRecordings: true,
    async run({ rig, random }) {
      await using _full = await rig.fillDisk();
      await random.sleep(200, 2000);
    },
  },
  {
    name: "Disk hung",
    async run({ rig, random }) {
      await Deno.writeTextFile(rig.slowDisk, "");
      await random.sleep(200, 2000);
      await Deno.remove(rig.slowDisk);
    },
  },
  {
    name: "Disk slow to sync",
    async run({ rig, random, brief }) {
      await Deno.writeTextFile(rig.slowSync, "");
      await random.sleep(200, brief ? 2000 : 6000);
      await Deno.remove(rig.slowSync);
    },
  },
  {
    name: "Disk pulled out",
    async run({ rig, random }) {
      await using _pulled = await rig.pullStick();
      await random.sleep(200, 3000);
    },
  },
  {
    name: "Clock stepped",
    async run({ rig, random }) {
      const aheadS = random.pick([-50 * YEAR_S, -3600, -5, 0, 5, 3600, 20 * YEAR_S]);
      await rig.setClock(aheadS);
      const [beforeMs, itsMs, afterMs] = [Date.now(), await rig.cue("date") - 1000 * aheadS, Date.now()];
      assert.ok(beforeMs <= itsMs && itsMs <= afterMs, "the server's clock did not step");
    },
  },
  { name: "Event loop blocked", run: ({ rig, random }) => rig.cue("block", { ms: random.between(100, 3500) }) },
  { name: "Conflicting commands", stopsRecordings: true, run: conflict },
  { name: "Picture changed", run: changePicture },
  { name: "Overlay changed", run: changeOverlay },
];
