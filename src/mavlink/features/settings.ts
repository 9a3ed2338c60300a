// CAMERA_SETTINGS, the mode, and the reset.
import { messageOf, Refusal } from "../../base/errors.ts";
import type { CameraComponent } from "../camera-component.ts";
import { looksRetransmitted, param } from "../commands.ts";
import { DEFAULT_MODE } from "../parameters/table.ts";
import { common } from "../wire/dialect.ts";
import { bootTimeMs } from "../wire/message.ts";

const { CameraCapFlags, CameraSettings, MavCmd, MavResult } = common;

/** Reports and sets the photo or video mode, and resets the camera's settings on command. */
export function settings(self: CameraComponent): void {
  const { camera, component, requests, mode } = self;
  self.capabilities.push(() => CameraCapFlags.HAS_MODES);
  requests.offer(CameraSettings, {
    legacy: { command: 522 },
    build: () => [{ timeBootMs: bootTimeMs(), modeId: mode.value, zoomLevel: NaN, focusLevel: NaN }],
  });
  // The timer makes the message follow the acknowledgement of the command that changed the mode.
  self.onChange(({ type }) => {
    if (type === "mode") setTimeout(() => requests.publish(CameraSettings));
  });

  component.commands.handle(MavCmd.SET_CAMERA_MODE, { cameraParam: 1, run: (command) => mode.set(param(command, 2)) });
  component.commands.handle(MavCmd.RESET_CAMERA_SETTINGS, {
    cameraParam: 2,
    isRepeat: looksRetransmitted,
    async run(command) {
      if (param(command, 1) === 0) return;
      // After "denied" or "unsupported", QGroundControl would take no more photos.
      try {
        if (param(command, 1) !== 1) throw new Error(`expected 0 or 1, got ${param(command, 1)}`);
        await camera.parameters.reset();
        await camera.changeStream({ width: null, height: null, bitrate_kbps: null });
        await camera.picture.change({ zoom: null });
        await mode.set(DEFAULT_MODE);
      } catch (error) {
        component.explain(`the settings were not reset: ${messageOf(error)}`);
        const busy = error instanceof Refusal && (error.kind === "unavailable" || error.kind === "limit");
        return { result: busy ? MavResult.TEMPORARILY_REJECTED : MavResult.FAILED };
      }
    },
  });
}
