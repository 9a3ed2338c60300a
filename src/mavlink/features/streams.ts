// The live stream: where it is, how it runs, and starting and stopping it.
import { Refusal } from "../../base/errors.ts";
import type { CameraComponent } from "../camera-component.ts";
import { param } from "../commands.ts";
import type { Peer } from "../links/peer.ts";
import { common } from "../wire/dialect.ts";
import { text } from "../wire/message.ts";

const { CameraCapFlags, MavCmd, VideoStreamInformation, VideoStreamStatus, VideoStreamStatusFlags } = common;

const STREAM_ID = 1;
const ENCODINGS = { mjpeg: 0, h264: 1, h265: 2 };
/** VIDEO_STREAM_TYPE, by scheme. */
const TYPES: Record<string, number> = { rtsp: 0, udp: 1, udp265: 1, tcp: 2, mpegts: 3 };

/** Tells clients the stream's URL and status, and handles the commands that start and stop it. */
export function streams(self: CameraComponent): void {
  const { camera, component, requests, setup } = self;
  /**
   * QGroundControl stops the stream whenever it leaves a vehicle, and that must not cut off the pilot's other screen.
   * So a stop holds for the peer that asked. The encoder ends by itself with its last viewer.
   */
  const stopped = new WeakSet<Peer>();
  const status = (peer?: Peer) => {
    const { width, height, fps, bitrate_kbps, measured, problem } = camera.streamStatus();
    const running = camera.state === "ready" && !problem && !(peer && stopped.has(peer));
    return {
      streamId: STREAM_ID,
      flags: running ? VideoStreamStatusFlags.RUNNING : 0,
      framerate: fps ?? measured.fps,
      resolutionH: width ?? 0,
      resolutionV: height ?? 0,
      bitrate: Math.min(2 ** 32 - 1, Math.round(1000 * (bitrate_kbps ?? measured.bitrate_kbps))),
    };
  };

  self.capabilities.push(() => CameraCapFlags.HAS_VIDEO_STREAM);
  requests.offer(VideoStreamInformation, {
    legacy: { command: 2504, hasInstance: true },
    build({ peer, args }) {
      checkStream(args[0]);
      const uri = setup.config.mavlink?.stream_uri ?? setup.urls.rtsp(peer, camera.id);
      if (uri.length >= 160) throw new Refusal("invalid", `${uri} is longer than MAVLink's limit of 159 characters`);
      return [{
        ...status(peer),
        count: 1,
        type: TYPES[uri.split(":")[0]!],
        name: text(camera.id, 32),
        uri: text(uri, 160),
        encoding: ENCODINGS[camera.stream.codec],
      }];
    },
  });
  requests.offer(VideoStreamStatus, {
    legacy: { command: 2505, hasInstance: true },
    build({ peer, args }) {
      checkStream(args[0]);
      // MAVSDK, known by its NaN, would ask for the stream's URL only after 20 s, but takes it unasked.
      if (Number.isNaN(args[0])) setTimeout(() => requests.publish(VideoStreamInformation, [peer]));
      return [status(peer)];
    },
  });

  for (const [id, starts] of [[MavCmd.VIDEO_START_STREAMING, true], [MavCmd.VIDEO_STOP_STREAMING, false]] as const) {
    component.commands.handle(id, {
      cameraParam: 2,
      run(command) {
        checkStream(param(command, 1));
        if (starts) stopped.delete(command.peer);
        else stopped.add(command.peer);
        if (starts && (camera.state === "offline" || camera.state === "error")) {
          throw new Refusal("unavailable", `the camera is not ready: ${camera.describe().reason}`);
        }
        return { after: () => requests.publish(VideoStreamStatus, [command.peer]) };
      },
    });
  }

  let published: { status: string; codec: string } | undefined;
  self.onChange(({ type }) => {
    if (type !== "stream" && type !== "camera") return;
    const before = published;
    published = { status: JSON.stringify(status()), codec: camera.stream.codec };
    if (before && before.codec !== published.codec) requests.publish(VideoStreamInformation);
    if (before?.status !== published.status) requests.publish(VideoStreamStatus);
  });
}

/** Refuses the id of a stream that does not exist. 0 and NaN mean all streams. */
export function checkStream(id: number | undefined): void {
  if (id && id !== STREAM_ID) throw new Refusal("not_found", `there is no stream ${id}; the only one is ${STREAM_ID}`);
}
