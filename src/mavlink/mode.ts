import { Refusal } from "../base/errors.ts";
import type { StillControls } from "../capture/photo/still.ts";
import type { CameraSettings } from "../store/settings.ts";
import { DEFAULT_MODE, MODES } from "./parameters/table.ts";

const SECTION = "mavlink_mode";
const STILL_MODES = ["still", "video"] as const;

/** Photo or video: the one state behind SET_CAMERA_MODE, the parameter CAM_MODE and, if it has one, the device's mode. */
export class CameraMode {
  /** For a device without modes. */
  #own: number;
  #told: number;

  constructor(
    private readonly store: CameraSettings,
    private readonly still: Pick<StillControls, "capabilities" | "settings" | "change">,
    private readonly onChange: () => void,
  ) {
    const stored = store.read(SECTION);
    this.#own = typeof stored === "number" && MODES[stored] ? stored : DEFAULT_MODE;
    this.#told = this.value;
  }

  get value(): number {
    return this.#deviceHasModes ? STILL_MODES.indexOf(this.still.settings.mode ?? "video") : this.#own;
  }

  async set(value: number): Promise<void> {
    if (!MODES[value]) throw new Refusal("invalid", `expected mode 0 (photo) or 1 (video), got ${value}`);
    if (this.#deviceHasModes) {
      await this.still.change({ mode: STILL_MODES[value] });
    } else if (value !== this.#own) {
      this.#own = value;
      // A slow card must not delay the acknowledgement, so this write is not waited for.
      this.store.write(SECTION, value);
    }
    this.follow();
  }

  /** Reports a change that was made in another way. */
  follow(): void {
    if (this.#told === this.value) return;
    this.#told = this.value;
    this.onChange();
  }

  get #deviceHasModes(): boolean {
    return this.still.capabilities.includes("still_mode");
  }
}
