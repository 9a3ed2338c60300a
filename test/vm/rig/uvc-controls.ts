/**
 * The emulated webcam's controls, after the USB Video Class 1.0.
 *
 * @module
 */
import type { ControlRequest } from "./usbip.ts";
import { CAMERA_TERMINAL, PROCESSING_UNIT, u32 } from "./uvc-descriptors.ts";

const UVC = { SET_CUR: 1, GET_CUR: 0x81, GET_MIN: 0x82, GET_MAX: 0x83, GET_RES: 0x84, GET_INFO: 0x86, GET_DEF: 0x87 };
const CAN_GET_AND_SET = 3;
const ERROR = { selector: 2, wrongState: 2, outOfRange: 4, invalidControl: 6 };
const EXPOSURE_MODE = { manual: 1, aperturePriority: 8 };

interface Control {
  unit: number;
  selector: number;
  min: number;
  max: number;
  step: number;
  initial: number;
  value: number;
  /** While this holds it refuses to be set, as the class prescribes. */
  automatic?(): boolean;
}

function control(unit: number, selector: number, min: number, max: number, step: number, initial: number): Control {
  return { unit, selector, min, max, step, initial, value: initial };
}

const { manual, aperturePriority } = EXPOSURE_MODE;
// The step of this one is the set of its modes.
const exposureMode = control(CAMERA_TERMINAL, 2, manual, aperturePriority, manual | aperturePriority, aperturePriority);
const autofocus = control(CAMERA_TERMINAL, 8, 0, 1, 1, 1);
const exposureTime = {
  ...control(CAMERA_TERMINAL, 4, 3, 2047, 1, 250),
  automatic: () => exposureMode.value !== manual,
};
const focus = { ...control(CAMERA_TERMINAL, 6, 0, 250, 5, 0), automatic: () => autofocus.value === 1 };
const zoom = control(CAMERA_TERMINAL, 11, 100, 500, 1, 100);
const brightness = control(PROCESSING_UNIT, 2, 0, 255, 1, 128);
const CONTROLS: Control[] = [exposureMode, autofocus, exposureTime, focus, zoom, brightness];

let lastError = 0;

/** Answers a request to the control interface. Undefined stalls it, and the host then asks for the cause. */
export function answerControl({ request, value, index, data }: ControlRequest): number[] | undefined {
  const [unit, selector] = [index >> 8, value >> 8];
  if (unit === 0 && selector === ERROR.selector) return [lastError];
  const asked = CONTROLS.find((control) => control.unit === unit && control.selector === selector);
  if (!asked) return void (lastError = ERROR.invalidControl);
  if (request === UVC.SET_CUR && data) {
    const wanted = data.reduceRight((sum, byte) => sum * 256 + byte, 0);
    if (asked.automatic?.()) return void (lastError = ERROR.wrongState);
    if (wanted < asked.min || wanted > asked.max) return void (lastError = ERROR.outOfRange);
    asked.value = wanted;
    return [];
  }
  const answer = {
    [UVC.GET_CUR]: asked.value,
    [UVC.GET_MIN]: asked.min,
    [UVC.GET_MAX]: asked.max,
    [UVC.GET_RES]: asked.step,
    [UVC.GET_INFO]: CAN_GET_AND_SET,
    [UVC.GET_DEF]: asked.initial,
  }[request];
  // The answer is cut to the length that was asked for.
  return answer === undefined ? undefined : u32(answer);
}
