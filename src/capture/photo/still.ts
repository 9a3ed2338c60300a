import { messageOf, Refusal } from "../../base/errors.ts";
import { showValue } from "../../base/issues.ts";
import { suggest } from "../../base/suggest.ts";
import { pause } from "../../base/time.ts";
import { Turns } from "../../base/turns.ts";
import type { DriverSettings, Still, StillChange } from "../../model/capture.ts";
import type { Overrides } from "../../store/settings.ts";
import type { Awaitable, Flash, StillDriver } from "../../plugin/capture.ts";

const FOCUS_TIMEOUT_MS = 3000;

/** The name of the capability that each member of a driver gives. */
const CAPABILITIES: Record<keyof StillDriver, string> = {
  setMode: "still_mode",
  capture: "still_capture",
  process: "processing",
  makerNote: "maker_note",
  autofocus: "autofocus",
  focusStatus: "focus_status",
  focus: "focus",
  zoom: "zoom",
  setFlash: "flash",
  setPrivacyLight: "privacy_light",
  shakeRisk: "shake_risk",
  settings: "photo_settings",
};

/** The member of a driver that each setting needs. */
const NEEDS: Record<keyof StillChange, keyof StillDriver> = {
  mode: "setMode",
  zoom: "zoom",
  focus: "focus",
  flash: "setFlash",
  flash_intensity: "setFlash",
  flash_duration_ms: "setFlash",
  privacy_light: "setPrivacyLight",
};

/** An open device, behind a guard that no call can hang. */
export interface GuardedDevice {
  call<T>(what: string, work: (device: { still?: StillDriver }) => Awaitable<T>): Promise<T>;
}

/** What the still controls need of their camera. */
export interface StillOwner {
  /** The driver of the device that is open, or was open last. */
  driver(): StillDriver | undefined;
  requireDevice(): GuardedDevice;
  pauseVideo(): Promise<Disposable>;
  onChange(still: Still): void;
  /** Called after a change that the camera's parameters may show too. */
  onControls(): void;
}

/** A camera's zoom, focus, flash and the like. What is set is stored, and applied again when the device returns. */
export class StillControls {
  readonly #turns = new Turns("requests to the still controls", 32);

  /**
   * The camera's side, through which a shot reaches the driver.
   *
   * @internal
   */
  readonly owner: StillOwner;

  /**
   * Only a camera makes one.
   *
   * @internal
   */
  constructor(owner: StillOwner, private readonly stored: Overrides<StillChange>) {
    this.owner = owner;
  }

  /** The names of what the device's driver can do, such as `autofocus`. */
  get capabilities(): string[] {
    const driver = this.owner.driver() ?? {};
    return Object.entries(CAPABILITIES).filter(([member]) => driver[member as keyof StillDriver]).map(([, name]) =>
      name
    );
  }

  /** What the user has set. */
  get settings(): StillChange {
    return this.stored.values;
  }

  /** Reads the controls from the device. What cannot be read at present is left out. */
  async read(): Promise<Still> {
    const driver = this.owner.driver() ?? {};
    const { mode = "video", flash = "off", flash_intensity, flash_duration_ms, privacy_light = "shot" } = this.settings;
    const ask = <T>(work: (driver: StillDriver) => Awaitable<T>) =>
      this.call("reading it", work).catch(() => undefined);
    return {
      capabilities: this.capabilities,
      ...driver.setMode && { mode },
      ...driver.setFlash && { flash, flash_intensity, flash_duration_ms },
      ...driver.setPrivacyLight && { privacy_light },
      zoom: driver.zoom && await ask((driver) => driver.zoom!.get()),
      focus: driver.focus && await ask((driver) => driver.focus!.get()),
      focus_status: driver.focusStatus && await ask((driver) => driver.focusStatus!()),
      shake_risk: driver.shakeRisk && await ask((driver) => driver.shakeRisk!()),
    };
  }

  /** Applies and stores a change. It refuses all of it if the camera lacks anything that it names. */
  change(change: StillChange): Promise<Still> {
    return this.#change(Object.keys(change).map((key) => NEEDS[key as keyof StillChange]), async (device, writes) => {
      for (const [key, value] of Object.entries(change)) {
        await this.#apply(device, key as keyof StillChange, this.stored.with({ [key]: value }));
        writes.push(this.stored.change({ [key]: value }));
      }
    });
  }

  /** Focuses once, and waits for the outcome where the camera tells it. */
  autofocus(): Promise<Still> {
    return this.#change(["autofocus"], async (_device, writes) => {
      await this.focusOnce();
      writes.push(this.stored.change({ focus: null }));
    });
  }

  /** Reads the photo settings that are the driver's own. */
  async readSettings(): Promise<DriverSettings> {
    this.#require("settings");
    return await this.call("reading the photo settings", (driver) => driver.settings!.read());
  }

  /** Writes some of the driver's own photo settings, all or none. */
  async writeSettings(settings: DriverSettings): Promise<DriverSettings> {
    await this.#change(["settings"], async () => {
      const before = await this.readSettings();
      for (const [key, value] of Object.entries(settings)) {
        if (!Object.hasOwn(before, key)) {
          throw new Refusal(
            "invalid",
            `there is no photo setting ${showValue(key)}${suggest(key, Object.keys(before))}`,
          );
        }
        if (typeof value === typeof before[key]) continue;
        throw new Refusal("invalid", `${key}: expected a ${typeof before[key]}, got ${showValue(value)}`);
      }
      const write = (values: DriverSettings) =>
        this.call("writing the photo settings", (driver) => driver.settings!.write(values));
      await write(settings).catch(async (error) => {
        await write(before).catch(() => {});
        throw error;
      });
    });
    return await this.readSettings();
  }

  /**
   * Gives a newly opened device what was set, and tells what it did not take.
   *
   * @internal
   */
  async restore(device: GuardedDevice): Promise<string[]> {
    const problems: string[] = [];
    for (const key of Object.keys(this.settings) as (keyof StillChange)[]) {
      if (!this.owner.driver()?.[NEEDS[key]]) continue;
      await this.#apply(device, key, this.settings).catch((error) => problems.push(messageOf(error)));
    }
    return problems;
  }

  /**
   * Stores the zoom and focus as they are now. A parameter may have moved the lens, and the device must get the latest
   * position when it returns.
   */
  followDevice(): void {
    const { zoom, focus } = this.settings;
    if (zoom === undefined && focus === undefined) return;
    this.#turns.take(async () => {
      const now = await this.read();
      const follow = (set?: number, actual?: number) => set !== undefined && actual !== undefined ? actual : undefined;
      const automatic = await this.call("reading it", (driver) => driver.focus?.automatic?.());
      this.stored.change({ zoom: follow(zoom, now.zoom), focus: automatic ? null : follow(focus, now.focus) });
    }).catch(() => {});
  }

  /**
   * Calls the driver. What it throws becomes a refusal.
   *
   * @internal
   */
  async call<T>(what: string, work: (driver: StillDriver) => Awaitable<T>, device?: GuardedDevice): Promise<T> {
    try {
      return await (device ?? this.owner.requireDevice()).call(what, ({ still }) => work(still ?? {}));
    } catch (cause) {
      throw cause instanceof Refusal
        ? cause
        : new Refusal("conflict", `${what} failed: ${messageOf(cause)}`, { cause });
    }
  }

  /** Runs the autofocus, and waits for a few seconds at most while the camera says that it is busy. */
  async focusOnce(): Promise<void> {
    this.#require("autofocus");
    await this.call("focusing", (driver) => driver.autofocus!());
    const deadlineMs = performance.now() + FOCUS_TIMEOUT_MS;
    while (
      await this.call("focusing", (driver) => driver.focusStatus?.()) === "busy" && performance.now() < deadlineMs
    ) {
      await pause(20);
    }
  }

  /** The flash as it is to shine in that mode. */
  flash(mode: Flash["mode"], { flash_intensity, flash_duration_ms } = this.settings): Flash {
    return { mode, intensity: flash_intensity, duration_ms: flash_duration_ms };
  }

  /** The `writes` are awaited after the turn, so that a slow disk does not hold up the next step of a zoom. */
  async #change(
    members: (keyof StillDriver)[],
    work: (device: GuardedDevice, writes: Promise<void>[]) => Promise<void>,
  ): Promise<Still> {
    const writes: Promise<void>[] = [];
    const changed = await this.#turns.take(async () => {
      const device = this.owner.requireDevice();
      members.forEach((member) => this.#require(member));
      await work(device, writes);
      const still = await this.read();
      this.owner.onChange(still);
      this.owner.onControls();
      return still;
    });
    await Promise.all(writes);
    return changed;
  }

  #require(member: keyof StillDriver): void {
    if (!this.owner.driver()?.[member]) {
      throw new Refusal("unsupported", `${CAPABILITIES[member]} is not supported by this camera`);
    }
  }

  #apply(device: GuardedDevice, key: keyof StillChange, settings: StillChange): Promise<void> {
    return this.call(`setting ${key}`, (driver) => {
      if (key === "mode") return driver.setMode!(settings.mode!);
      if (key === "zoom" || key === "focus") return driver[key]!.set(settings[key]!);
      if (key === "privacy_light") return driver.setPrivacyLight!(settings.privacy_light === "on");
      return driver.setFlash!(this.flash(settings.flash === "torch" ? "torch" : "off", settings));
    }, device);
  }
}
