import type { PhotoCapture, StillDriver } from "drone-camera-manager/plugin";
import { type Constants, type Controls, type FindControl, read } from "./controls.ts";
import { lens } from "./lens.ts";
import { flash, privacyLight } from "./lights.ts";
import { photoSettings } from "./settings.ts";

const EXPOSURE_UNITS_PER_S = 10_000;
/** The longest exposures of each risk. */
const SHAKE_LIMIT_S = { low: 1 / 250, medium: 1 / 60 };

/** What a camera's controls can do for photos. Undefined if that is nothing, since a driver makes shots take turns. */
export function stillDriver(constants: Constants, controls: Controls, capture?: PhotoCapture): StillDriver | undefined {
  const find: FindControl = (name, use = "set") =>
    controls.known.values().find(({ id, readOnly, writeOnly }) =>
      id === constants.CID[name] && !(use === "set" ? readOnly : writeOnly)
    );
  const driver: StillDriver = {
    ...capture && { capture },
    ...lens(find, constants),
    ...flash(find, constants, capture !== undefined),
    ...privacyLight(find),
    ...shakeRisk(find),
    ...photoSettings(controls, constants),
  };
  return Object.keys(driver).length > 0 ? driver : undefined;
}

function shakeRisk(find: FindControl): StillDriver {
  // The older control, EXPOSURE, has no unit.
  const exposure = find("EXPOSURE_ABSOLUTE", "read");
  if (!exposure) return {};
  return {
    async shakeRisk() {
      const exposureS = Number(await read(exposure)) / EXPOSURE_UNITS_PER_S;
      if (exposureS <= SHAKE_LIMIT_S.low) return "low";
      return exposureS <= SHAKE_LIMIT_S.medium ? "medium" : "high";
    },
  };
}
