// ArduPilot's camera driver (CAM1_TYPE 6), with the habits that AP_Camera_MAVLinkCamV2.cpp gives it.
import { cString } from "./mavlink-codec.ts";
import { eventually } from "./mavlink-station.ts";

/** It drives the camera with that component id through `station`, and sends heartbeats until it is disposed. */
export function ardupilot(station, component = 100) {
  let count = 0;
  const send = (command, params) =>
    station.send(
      "COMMAND_LONG",
      station.commandFields(command, params, { target_system: driver.cameraSystem, target_component: component }),
    );
  const driver = {
    armed: false,
    /** That of the first camera heartbeat, for good. */
    cameraSystem: undefined,
    information: undefined,
    get uri() {
      return cString(driver.information.cam_definition_uri);
    },
    /** It triggers no camera whose information it lacks. */
    async trigger() {
      await eventually("the camera's information", () => driver.information);
      send(2000, [0, 0, 1, ++count]);
    },
    [Symbol.dispose]: () => clearInterval(timer),
  };
  const timer = setInterval(() => {
    station.send("HEARTBEAT", { type: 2, autopilot: 3, base_mode: driver.armed ? 129 : 1, mavlink_version: 3 });
    // Once armed, it neither looks for a camera nor asks one.
    if (driver.armed) return;
    driver.cameraSystem ??= station.log.find((got) => got.kind === "HEARTBEAT" && got.component === component)?.system;
    if (driver.cameraSystem && !driver.information) send(512, [259]);
  }, 200);
  station.onMessage = (got) => {
    if (got.kind !== "CAMERA_INFORMATION" || got.system !== driver.cameraSystem || got.component !== component) return;
    driver.information = got;
  };
  return driver;
}
