import type { StillDriver } from "drone-camera-manager/plugin";
import { nearestAllowed } from "../parameters.ts";
import { type Constants, type FindControl, write, writePercent } from "./controls.ts";

/**
 * The flash, if the camera has one that can be lit from here.
 *
 * @param slowShots A shot changes the format, which takes longer than a strobe lasts. The torch then serves as flash.
 */
export function flash(find: FindControl, { CTRL_VALUE }: Constants, slowShots: boolean): StillDriver {
  const led = find("FLASH_LED_MODE");
  const has = (mode: number) => led?.menu.some(({ index }) => index === mode);
  const hasTorch = has(CTRL_VALUE.FLASH_LED_MODE_TORCH);
  const source = find("FLASH_STROBE_SOURCE");
  const bySoftware = source?.menu.some(({ index }) => index === CTRL_VALUE.FLASH_STROBE_SOURCE_SOFTWARE) ?? true;
  const strobe = has(CTRL_VALUE.FLASH_LED_MODE_FLASH) && bySoftware && !slowShots ? find("FLASH_STROBE") : undefined;
  if (!led || !strobe && !hasTorch) return {};
  const intensities = [find("FLASH_INTENSITY"), find("FLASH_TORCH_INTENSITY")].filter((control) => !!control);
  const [timeout, fault] = [find("FLASH_TIMEOUT"), find("FLASH_FAULT", "read")];

  return {
    async setFlash({ mode, intensity, duration_ms }) {
      if (mode === "torch" && !hasTorch) throw new Error(`the flash of ${led.node.path} has no torch mode`);
      // The light is switched off first, so that no failure below can leave it burning.
      if (mode === "off") await write(led, CTRL_VALUE.FLASH_LED_MODE_NONE);
      // A fault, even the timeout of the last strobe, may lock the flash until it has been read.
      else await fault?.node.getControl(fault);

      if (intensity !== undefined) {
        for (const control of intensities) await writePercent(control, intensity);
      }
      if (duration_ms !== undefined && timeout) {
        // The kernel's LED flash class counts microseconds.
        await write(timeout, nearestAllowed(timeout, BigInt(Math.round(duration_ms * 1000))));
      }
      if (mode === "on" && strobe) {
        await write(led, CTRL_VALUE.FLASH_LED_MODE_FLASH);
        if (source) await write(source, CTRL_VALUE.FLASH_STROBE_SOURCE_SOFTWARE);
        await write(strobe, 1);
      } else if (mode !== "off") {
        await write(led, CTRL_VALUE.FLASH_LED_MODE_TORCH);
      }
    },
  };
}

/** The indicator LED beside a flash, if there is one. */
export function privacyLight(find: FindControl): StillDriver {
  const indicator = find("FLASH_INDICATOR_INTENSITY");
  return indicator ? { setPrivacyLight: (on) => writePercent(indicator, on ? 100 : 0) } : {};
}
