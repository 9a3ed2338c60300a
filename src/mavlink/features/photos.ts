// Single photos, and series by time and by distance.
import * as v from "valibot";
import { Refusal } from "../../base/errors.ts";
import { explainIssues } from "../../base/issues.ts";
import { Turns } from "../../base/turns.ts";
import { NewPhoto } from "../../model/capture.ts";
import type { CameraComponent } from "../camera-component.ts";
import { isFromAutopilot, Triggers } from "../capture/triggers.ts";
import { type Command, looksRetransmitted, param } from "../commands.ts";
import { AUTOPILOT_ARDUPILOT } from "../roles.ts";
import { common } from "../wire/dialect.ts";

const { CameraCapFlags, MavCmd } = common;

/** What a trigger has brought about. */
interface Outcome {
  accepted: Promise<void>;
  /** The series that it began, until that is handed to ArduPilot. */
  series?: { interval_s: number; count: number };
}

/** Handles the commands that take a photo, and those that start and stop a series. */
export function photos(self: CameraComponent): void {
  const { camera, component, handedSeries, setup } = self;
  const { commands } = component;
  const triggers = new Triggers<Outcome>({
    hasSeveralCameras: () => setup.cameras().length > 1,
    forwards: setup.forwards,
  });
  /** A stop must not overtake the start before it. */
  const turns = new Turns("commands for series", 16);
  self.capabilities.push(() => CameraCapFlags.CAPTURE_IMAGE | CameraCapFlags.CAN_CAPTURE_IMAGE_IN_VIDEO_MODE);

  /** Accepts at once, unless the shot is likely to fail. CAMERA_IMAGE_CAPTURED tells how it went. */
  async function shoot(): Promise<void> {
    const photo = camera.photos.take();
    const doubtful = camera.state === "offline" || camera.state === "error" || self.storage.known?.reason;
    // The race with `undefined` does not wait, but still throws if the photo has been refused already.
    await (doubtful ? photo : Promise.race([photo, undefined]));
  }

  async function trigger(command: Command): Promise<void> {
    const outcome = triggers.once(command, () => {
      if (isFromAutopilot(command)) handedSeries.countTrigger();
      return { accepted: shoot() };
    });
    await outcome.accepted;
    // ArduPilot runs a station's series too, and sends a trigger for each photo. Its first trigger stands for the
    // photo that our series has just taken, so ours stops here and its triggers take the others.
    if (!outcome.series || !isFromAutopilot(command)) return;
    handedSeries.begin(outcome.series.interval_s, outcome.series.count);
    outcome.series = undefined;
    await stopSeries();
  }

  /** It replaces a series of another kind, as a mission that changes the spacing expects. */
  function startSeries(plan: NewPhoto): Promise<void> {
    const checked = v.safeParse(NewPhoto, plan);
    if (!checked.success) {
      const problems = explainIssues(NewPhoto, checked.issues).map(({ path, problem }) => `${path}: ${problem}`);
      throw new Refusal("invalid", problems.join("; "));
    }
    return turns.take(async () => {
      await camera.photos.stopSeries();
      await camera.photos.startSeries(plan);
    }).catch((error) => {
      self.notify({ type: "refused", what: "photo" });
      throw error;
    });
  }
  let stoppedAtMs = -Infinity;
  function stopSeries(): Promise<void> {
    stoppedAtMs = performance.now();
    return turns.take(async () => {
      await camera.photos.stopSeries();
    });
  }
  const repeatsStart = (command: Command, ageMs: number) =>
    performance.now() - stoppedAtMs > ageMs && looksRetransmitted(command, ageMs);

  // Without an interval, "until stopped" can only come from a sender that left the count out.
  const isSingle = (command: Command) => param(command, 3) === 1 || !param(command, 3) && !param(command, 2);
  commands.handle(MavCmd.IMAGE_START_CAPTURE, {
    cameraParam: 1,
    isRepeat: (command, ageMs) => !isSingle(command) && repeatsStart(command, ageMs),
    run(command) {
      if (isSingle(command)) return trigger(command);
      const plan = { interval_s: decimalOf(param(command, 2)), count: param(command, 3) };
      const { running, interval_s, count } = camera.photos.series;
      if (running && interval_s === plan.interval_s && count === plan.count) return;
      const accepted = startSeries(plan);
      const byArduPilotToo = command.broadcast && setup.vehicle.autopilot?.kind === AUTOPILOT_ARDUPILOT;
      if (byArduPilotToo && !isFromAutopilot(command)) triggers.begin(command, { accepted, series: plan });
      return accepted;
    },
  });
  commands.handle(MavCmd.IMAGE_STOP_CAPTURE, {
    cameraParam: 1,
    async run(command) {
      await stopSeries();
      if (handedSeries.intervalS === undefined) return;
      // ArduPilot has heard a broadcast itself.
      if (!command.broadcast) await setup.vehicle.command(component.id, MavCmd.IMAGE_STOP_CAPTURE);
      handedSeries.end();
    },
  });
  commands.handle(MavCmd.DO_DIGICAM_CONTROL, {
    run(command) {
      if (param(command, 5) === 1 || param(command, 7) === 1) return trigger(command);
      if (!command.params.some(Boolean)) return;
      throw new Refusal("unsupported", "of DO_DIGICAM_CONTROL, only the shutter is supported");
    },
  });

  // PX4 passes these on while it triggers by itself, so acting on them unasked would double the photos.
  if (!setup.config.mavlink?.trigger_by_distance) return;
  let spacingM = 0;
  const byDistance = async (distance_m: number) => {
    const { running, distance_m: present } = camera.photos.series;
    if (distance_m === 0) {
      const runsByTime = running && present === null;
      if (!runsByTime) await stopSeries();
    } else if (!running || present !== distance_m) {
      await startSeries({ distance_m });
    }
  };
  commands.handle(MavCmd.DO_SET_CAM_TRIGG_DIST, {
    cameraParam: 4,
    isRepeat: looksRetransmitted,
    async run(command) {
      const distanceM = decimalOf(param(command, 1));
      // MAVLink's -1 leaves the spacing as it is. The photo comes second, since a bad spacing must not take one.
      const changing = distanceM === -1 ? undefined : byDistance(distanceM);
      const shooting = Promise.race([changing, undefined]).then(() => param(command, 3) === 1 ? shoot() : undefined);
      await Promise.all([changing, shooting]);
      if (changing) spacingM = distanceM;
    },
  });
  commands.handle(MavCmd.DO_TRIGGER_CONTROL, {
    cameraParam: 4,
    run({ params: [enable, , paused] }) {
      if (enable === 0 || paused === 1) return byDistance(0);
      if (spacingM > 0 && (enable === 1 || paused === 0)) return byDistance(spacingM);
    },
  });
}

/** The number that the sender meant, before it became a 32-bit float. */
function decimalOf(value: number): number {
  return Number(value.toPrecision(7));
}
