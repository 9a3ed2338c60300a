// ArduPilot looks for its cameras only until it is armed, and goes by their heartbeats. So it is sent the heartbeat of
// a camera that is expected but not there. When that camera comes, its CAMERA_INFORMATION puts it to use.
import { heartbeatFields } from "./features/heartbeat.ts";
import { HEARTBEAT_MS } from "./requests.ts";
import { AUTOPILOT_ARDUPILOT } from "./roles.ts";
import type { Vehicle } from "./vehicle.ts";
import { Heartbeat } from "./wire/dialect.ts";
import { encode } from "./wire/message.ts";

/** Where ArduPilot looks for its first and second camera. */
const ARDUPILOT_CAMERAS = [100, 101];

/** Sends those heartbeats until the result is disposed. */
export function holdPlaces(vehicle: Vehicle, isAwaited: (component: number) => boolean): Disposable {
  const timer = setInterval(() => {
    const { autopilot, systemId: system } = vehicle;
    if (autopilot?.kind !== AUTOPILOT_ARDUPILOT) return;
    for (const component of ARDUPILOT_CAMERAS.filter(isAwaited)) {
      autopilot.peer.send({ system, component }, encode(Heartbeat, heartbeatFields("offline")), "urgent");
    }
  }, HEARTBEAT_MS);
  return { [Symbol.dispose]: () => clearInterval(timer) };
}
