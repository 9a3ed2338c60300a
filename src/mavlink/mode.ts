import { Refusal } from "../base/errors.ts";
import type { CameraSettings } from "../store/settings.ts";
import { DEFAULT_MODE, MODES } from "./parameters/table.ts";

const SECTION = "mavlink_mode";

/** Photo or video: the one state behind both SET_CAMERA_MODE and the parameter CAM_MODE. */
export class CameraMode {
  #value: number;

  constructor(private readonly store: CameraSettings, private readonly onChange: () => void) {
    const stored = store.read(SECTION);
    this.#value = typeof stored === "number" && MODES[stored] ? stored : DEFAULT_MODE;
  }

  get value(): number {
    return this.#value;
  }

  /** Takes effect at once. A slow card must not delay the acknowledgement, so the write is not waited for. */
  set(value: number): void {
    if (!MODES[value]) throw new Refusal("invalid", `expected mode 0 (photo) or 1 (video), got ${value}`);
    if (value === this.#value) return;
    this.store.write(SECTION, this.#value = value);
    this.onChange();
  }
}
