// What goes on throughout: viewers, an output, recordings, and an autopilot that flies a survey.
import assert from "node:assert/strict";
import { fly } from "../support/mavlink-autopilot.ts";
import { cString } from "../support/mavlink-codec.ts";
import { Station } from "../support/mavlink-station.ts";
import { Process } from "../support/process.ts";
import { CAMERAS, FIRST_COMPONENT, PORTS, RECORDED, type Rig, WATCHED } from "./rig.ts";

const TRIGGER_MS = 500;
export const IMAGE_START_CAPTURE = 2000;

/** ffmpeg, decoding a stream for as long as it lasts. Unlike a `Player`, it keeps only a count. */
export class Viewer extends Process {
  constructor(url: string, transport: string) {
    super("ffmpeg", [
      ...["-v", "error", "-progress", "pipe:1", "-stats_period", "0.2", "-analyzeduration", "0", "-probesize", "32"],
      ...["-threads", "1", "-rtsp_transport", transport, "-i", url, "-fps_mode", "passthrough", "-f", "null", "-"],
    ]);
  }

  get frames() {
    [this.stdout, this.stderr] = [this.stdout.slice(-1000), this.stderr.slice(-1000)];
    return Number([...this.stdout.matchAll(/^frame=(\d+)\n/gm)].at(-1)?.[1] ?? 0);
  }
}

export type Flight = Awaited<ReturnType<typeof startFlight>>;

export async function startFlight(rig: Rig) {
  await using owned = new AsyncDisposableStack();
  const { server, wait } = rig;
  for (const camera of [...CAMERAS, "vendor", "stubborn"]) await server.ready(camera);
  const viewers = {
    front: owned.use(new Viewer(rig.rtspUrl("front"), "tcp")),
    rear: owned.use(new Viewer(rig.rtspUrl("rear"), "udp")),
  };
  let outputPackets = 0;
  const { createSocket } = await import("node:dgram");
  const receiver = owned.adopt(createSocket("udp4"), (socket) => void socket.close());
  receiver.on("message", () => outputPackets++).bind(PORTS.output, "127.0.0.1");

  /** The ids of the photos that were reported as taken. */
  const reported = { rest: new Set<number>(), mavlink: new Set<number>() };
  const autopilot = owned.use(await Station.udp({ port: PORTS.autopilot, system: 1, component: 1 }));
  const pilot = owned.use(await fly({ station: () => autopilot }, { speed: 10, pitch: -5 }));
  const answer = autopilot.onMessage;
  autopilot.onMessage = (message) => {
    answer(message);
    if (message.kind !== "CAMERA_IMAGE_CAPTURED" || message.capture_result !== 1) return;
    // One without a URL counts as lost.
    reported.mavlink.add(Number(/\/media\/(\d+)\//.exec(cString(message.file_url))?.[1] ?? -message.image_index - 1));
  };
  let sequence = 0;
  const trigger = () => {
    const fields = autopilot.commandFields(IMAGE_START_CAPTURE, [0, 0, 1, ++sequence]);
    autopilot.send("COMMAND_LONG", { ...fields, target_component: FIRST_COMPONENT });
    autopilot.log.length = 0;
  };
  owned.adopt(setInterval(trigger, TRIGGER_MS), clearInterval);
  const held = owned.move();

  /** A request that may be refused, but only with a cause. */
  async function request(method: string, path: string, body?: unknown) {
    const reply = await server.request(method, path, body);
    assert.notEqual(reply.status, 500, `${method} ${path}: ${JSON.stringify(reply.body)}`);
    if (reply.status === 201 && reply.body.kind === "photo") reported.rest.add(reply.body.id);
    return reply;
  }

  async function record(camera: string, mayHaveStopped: boolean) {
    let seen;
    await wait(`the recording of ${camera} to go on`, async () => {
      const { state, reason, media } = await server.get(`/cameras/${camera}/recording`);
      const excused = mayHaveStopped && (reason === null || /is full/.test(reason));
      if (state === "stopped" && excused) await request("POST", `/cameras/${camera}/recording`);
      assert.equal(state, "recording", `it is ${state}: ${reason}`);
      if (seen?.id !== media.id) seen = media;
      return media.duration_s > seen.duration_s;
    });
  }

  return {
    viewers,
    autopilot,
    pilot,
    reported,
    request,
    record,
    /** Waits until everything works. Only a full disk or a command may have stopped a recording. */
    async recovered({ mayHaveStopped = false } = {}) {
      const grows = (what: string, count: () => number, by: number) => {
        const target = count() + by;
        return wait(what, () => count() >= target);
      };
      const photograph = async (camera: string) => {
        const { status, body } = await request("POST", `/cameras/${camera}/photos`);
        assert.equal(status, 201, body.detail);
        return true;
      };
      await Promise.all([
        ...[...CAMERAS, "vendor", "stubborn"].map((camera) => wait(`a photo of ${camera}`, () => photograph(camera))),
        ...WATCHED.map((camera) => grows(`the viewer of ${camera} to go on`, () => viewers[camera].frames, 5)),
        ...RECORDED.map((camera) => record(camera, mayHaveStopped)),
        grows("the output to go on", () => outputPackets, 5),
        grows("the survey to go on", () => reported.mavlink.size, 1),
      ]).catch((error) => {
        for (const [camera, { status, stderr }] of Object.entries(viewers)) {
          if (status) error.message += `\nthe viewer of ${camera} has ended: ${stderr}`;
        }
        throw error;
      });
    },
    [Symbol.asyncDispose]: () => held.disposeAsync(),
  };
}
