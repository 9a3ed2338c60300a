import type { Level, StillDriver } from "drone-camera-manager/plugin";
import { setTimeout as delay } from "node:timers/promises";
import { type BoundControl, type Constants, type FindControl, read, write, writePercent } from "./controls.ts";

// A UVC camera does not tell when it has found its focus.
const FOCUSING_MS = 1000;

/** Zoom, focus and autofocus, as far as the camera has them. */
export function lens(find: FindControl, { CTRL_VALUE }: Constants): StillDriver {
  const [zoom, focus] = [find("ZOOM_ABSOLUTE"), find("FOCUS_ABSOLUTE")].map((control) =>
    control && control.min < control.max ? control : undefined
  );
  const [continuous, start, status] = [find("FOCUS_AUTO"), find("AUTO_FOCUS_START"), find("AUTO_FOCUS_STATUS", "read")];
  // Drivers ignore or refuse both a position and a single run while they focus continuously.
  const endContinuous = async () => {
    if (continuous) await write(continuous, 0);
  };

  const driver: StillDriver = {};
  if (zoom) driver.zoom = level(zoom, "rising");
  if (focus) {
    // In V4L2 a higher value focuses nearer, while a higher percentage focuses further away.
    const { get, set } = level(focus, "falling");
    driver.focus = {
      get,
      set: (percent) => endContinuous().then(() => set(percent)),
      automatic: async () => continuous !== undefined && await read(continuous) === 1n,
    };
  }
  if (start) {
    driver.autofocus = () => endContinuous().then(() => write(start, 1));
  } else if (continuous) {
    driver.autofocus = async () => {
      if (await continuous.node.getControl(continuous) === 1n) return;
      await write(continuous, 1);
      if (!status) await delay(FOCUSING_MS);
    };
  }
  if (status) {
    driver.focusStatus = async () => {
      const bits = Number(await read(status));
      if (bits & CTRL_VALUE.AUTO_FOCUS_STATUS_BUSY) return "busy";
      if (bits & CTRL_VALUE.AUTO_FOCUS_STATUS_FAILED) return "failed";
      return bits & CTRL_VALUE.AUTO_FOCUS_STATUS_REACHED ? "focused" : "idle";
    };
  }
  return driver;
}

function level(control: BoundControl, direction: "rising" | "falling"): Level {
  const turn = (percent: number) => direction === "rising" ? percent : 100 - percent;
  return {
    async get() {
      const percent = turn(100 * Number(await read(control) - control.min) / Number(control.max - control.min));
      // Three decimals lead back to the same position of a 16-bit control.
      return Number(Math.max(0, Math.min(100, percent)).toFixed(3));
    },
    set: (percent) => writePercent(control, turn(percent)),
  };
}
