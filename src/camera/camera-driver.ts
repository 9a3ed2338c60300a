import type { Log } from "../base/log.ts";
import { untilAborted } from "../base/time.ts";
import type { DeviceOptions, Plugin } from "../plugin/mod.ts";
import type { Overrides } from "../store/settings.ts";
import type { Drivers } from "./drivers.ts";
import type { Origin } from "./isolation/protocol.ts";
import { type Driver, OpenDevice } from "./open-device.ts";

/** Where a camera's device is now. */
export interface Location {
  plugin: Plugin;
  source: string;
  /** Whether the plugin lists it. */
  listed: boolean;
}

/** Opens one camera's device, in the server's process or in another. */
export class CameraDriver implements AsyncDisposable {
  /** Whether the device was last opened in a process of its own. */
  isolated = false;
  /** Aborts when the present process fails. */
  #lost: AbortSignal | undefined;

  /** @param wish The file's `isolate`, under what a crash has made of it. */
  constructor(
    private readonly drivers: Drivers,
    private readonly wish: Overrides<{ isolate?: boolean }>,
    private readonly log: Log,
  ) {}

  async open(location: Location, options: DeviceOptions["options"], signal: AbortSignal): Promise<OpenDevice> {
    const { drivers } = this;
    const { plugin, source } = location;
    const origin = drivers.originOf(plugin);
    const { isolate } = this.wish.values;
    if (isolate && origin === undefined) {
      throw new Error(`isolate: no other process can load the plugin ${plugin.name}; name its module in "plugins"`);
    }
    const isWanted = (isolate ?? plugin.isolate) === true || drivers.suspected;
    this.isolated = origin !== undefined && (isWanted || drivers.calls.crowded || drivers.calls.hangs(this));
    const open = async () => {
      const driver = this.isolated ? await this.#distant(location, origin!, signal) : await this.#local(plugin);
      return await OpenDevice.open(driver, source, options, signal);
    };
    return await (this.isolated && !isWanted ? untilAborted(drivers.rescues.take(open), signal) : open());
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.drivers.release(this);
  }

  async #local(plugin: Plugin): Promise<Driver> {
    const { calls } = this.drivers;
    await this.drivers.release(this);
    if (calls.isFull(this)) throw new Error("its driver does not let go; unplug the camera");
    return {
      create: (source, options) =>
        calls.run(this, () => plugin.create!(source, options), options.signal, { opens: true }),
      run: (work, signal) => calls.run(this, work, signal),
      count: (call) => calls.count(this, call),
    };
  }

  async #distant({ plugin, listed }: Location, origin: Origin, signal: AbortSignal): Promise<Driver> {
    signal.throwIfAborted();
    const { DriverFailure, openDistant } = await import("./isolation/mod.ts");
    const process = await (await this.drivers.hostFor(this, plugin)).processFor(origin, signal);
    const { lost } = process;
    if (lost !== this.#lost) {
      this.#lost = lost;
      lost.addEventListener("abort", () => {
        if (lost.reason instanceof DriverFailure) this.#onFailure();
      });
    }
    // In the server a plugin has listed a camera before it opens it, and it may rely on that.
    if (listed) await untilAborted(process.call("list", origin, this.drivers.exclude).catch(() => {}), signal);
    return { create: (source, options) => openDistant(process, origin, source, options), lost };
  }

  #onFailure(): void {
    if (!this.drivers.suspected || this.wish.values.isolate) return;
    this.log.warn("its driver may be what brought the server down, so it runs in a process of its own from now on");
    this.wish.change({ isolate: true }).then(() => this.drivers.foundCulprit());
  }
}
