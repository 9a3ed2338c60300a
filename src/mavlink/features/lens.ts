// Zoom and focus, and the optics and field of view where they are known.
import { messageOf, Refusal } from "../../base/errors.ts";
import { RADIANS_PER_DEGREE } from "../../capture/geo/rotation.ts";
import type { Still } from "../../model/capture.ts";
import type { CameraComponent } from "../camera-component.ts";
import { LensDrive } from "../capture/lens-drive.ts";
import { poseFields, UNKNOWN } from "../capture/pose-fields.ts";
import { param } from "../commands.ts";
import { common } from "../wire/dialect.ts";
import { bootTimeMs } from "../wire/message.ts";

const { CameraCapFlags, CameraSettings, MavCmd } = common;

/** By the type in the command, which is the same for zoom and focus. */
const MOVES = ["step", "move", "set"] as const;
const AUTOFOCUS_TYPES = [4, 5];
const PARTS = [
  { part: "zoom", id: MavCmd.SET_CAMERA_ZOOM, flag: CameraCapFlags.HAS_BASIC_ZOOM },
  { part: "focus", id: MavCmd.SET_CAMERA_FOCUS, flag: CameraCapFlags.HAS_BASIC_FOCUS },
] as const;

export function lens(self: CameraComponent): void {
  const { camera: { still }, component, requests } = self;
  let levels = { zoomLevel: NaN, focusLevel: NaN };
  requests.amend(CameraSettings, () => levels);
  const learn = ({ zoom = NaN, focus = NaN }: Still) => {
    if (Object.is(zoom, levels.zoomLevel) && Object.is(focus, levels.focusLevel)) return;
    levels = { zoomLevel: zoom, focusLevel: focus };
    requests.publish(CameraSettings);
  };
  const has = (capability: string) => still.capabilities.includes(capability);
  const refresh = () => (has("zoom") || has("focus")) && still.read().then(learn);
  // A parameter may move the lens too.
  self.onChange((change) => change.type === "still" ? learn(change.still) : change.type === "parameters" && refresh());
  refresh();

  for (const { part, id, flag } of PARTS) {
    const onFailure = (error: unknown) => component.explain(`the ${part} has stopped: ${messageOf(error)}`);
    const drive = self.owned.use(new LensDrive(still, part, onFailure));
    self.capabilities.push(() => has(part) ? flag : 0);
    component.commands.handle(id, {
      cameraParam: 3,
      // Only a step does harm when repeated, and a pilot may well step twice a second.
      isRepeat: (command) => param(command, 1) === 0 && command.confirmation > 0,
      async run(command) {
        const type = param(command, 1);
        const move = MOVES[type];
        if (part === "focus" && AUTOFOCUS_TYPES.includes(type)) {
          drive.halt();
          await still.autofocus();
        } else if (!has(part)) throw new Refusal("unsupported", `${part} is not supported by this camera`);
        else if (move) await drive[move](command.params[1]!);
        else throw new Refusal("invalid", `${part} goes by steps (0), rate (1) or percent (2), not by type ${type}`);
        return { after: () => requests.publish(CameraSettings, [command.peer]) };
      },
    });
  }
  // The optics are those of the widest view, and nothing tells what a percent of zoom makes of them.
  optics(self, () => !has("zoom") || levels.zoomLevel === 0);
}

function optics({ camera, requests, setup }: CameraComponent, isWidest: () => boolean): void {
  requests.amend(common.CameraInformation, () => {
    const { focal_length_mm = NaN, sensor_width_mm = NaN, sensor_height_mm = NaN } = camera.info;
    const gimbalDeviceId = setup.config.mavlink?.gimbal_id;
    return {
      focalLength: focal_length_mm,
      sensorSizeH: sensor_width_mm,
      sensorSizeV: sensor_height_mm,
      gimbalDeviceId,
    };
  });

  const fieldOfView = () => {
    const { focal_length_mm = NaN, sensor_width_mm = NaN, sensor_height_mm } = camera.info;
    const { width = NaN, height = NaN } = camera.describe().mode ?? {};
    const angle = (sideMm: number) =>
      isWidest() ? 2 * Math.atan(sideMm / 2 / focal_length_mm) / RADIANS_PER_DEGREE : NaN;
    return { hfov: angle(sensor_width_mm), vfov: angle(sensor_height_mm ?? sensor_width_mm * height / width) };
  };
  const ofStream = () => ({ hfov: Math.round(fieldOfView().hfov) || 0 });
  requests.amend(common.VideoStreamInformation, ofStream);
  requests.amend(common.VideoStreamStatus, ofStream);
  requests.offer(common.CameraFovStatus, {
    build() {
      const angles = fieldOfView();
      if (Number.isNaN(angles.hfov)) return undefined;
      const { lat: latCamera, lon: lonCamera, alt: altCamera, q } = poseFields(setup.telemetry.estimate(camera.id));
      const centre = { latImage: UNKNOWN, lonImage: UNKNOWN, altImage: UNKNOWN };
      return [{ timeBootMs: bootTimeMs(), latCamera, lonCamera, altCamera, ...centre, q, ...angles }];
    },
  });
}
