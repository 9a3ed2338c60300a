import { Bus } from "./bus.ts";
import { Caps } from "./caps.ts";
import { Element } from "./element.ts";
import { NativeError } from "../glib/error.ts";
import { cString, type Pointer, PointerOut, takeList, takeString, takeStrings } from "../glib/memory.ts";
import { NamedObject } from "./object.ts";
import { gobject } from "../glib/symbols.ts";
import { gst } from "./symbols.ts";
import { readStructure, type Value } from "./value.ts";

/** A device that one of GStreamer's providers knows. */
export class MonitoredDevice extends NamedObject {
  /** The name that its provider shows to users. */
  get displayName(): string {
    return takeString(gst().gst_device_get_display_name(this.pointer)) ?? "";
  }

  /** What kind of device it is, such as `Video` and `Source`. */
  get classes(): string[] {
    return takeString(gst().gst_device_get_device_class(this.pointer))?.split("/") ?? [];
  }

  /** What its provider tells about it, such as `device.path`. */
  get properties(): Record<string, Value> {
    const structure = gst().gst_device_get_properties(this.pointer);
    if (!structure) return {};
    const { fields } = readStructure(structure);
    gst().gst_structure_free(structure);
    return fields;
  }

  /** The formats that it offers, if it tells. The caller disposes them. */
  caps(): Caps | undefined {
    const pointer = gst().gst_device_get_caps(this.pointer);
    return pointer ? new Caps(pointer) : undefined;
  }

  /** Makes an element that is set up to use this device. */
  async createElement(): Promise<Element> {
    const { displayName } = this;
    const pointer = await this.hold((device) => gst().gst_device_create_element(device, null));
    if (!pointer) throw new NativeError(`GStreamer could not make an element for ${displayName}`);
    return new Element(gobject().g_object_ref_sink(pointer)!);
  }
}

/** A device matches if it has all the classes, such as `Video/Source`, and can deliver some of the caps. */
export interface DeviceFilter {
  /** Classes joined by slashes. Without it, any class matches. */
  classes?: string;
  /** Caps as text. Without it, any format matches. */
  caps?: string;
}

/** Told of each device that arrives or leaves. The device is lent for the duration of the call. */
export type DeviceListener = (change: { kind: "added" | "removed"; device: MonitoredDevice }) => void;

/** Lists devices, and reports their arrivals and departures once it is started. */
export class DeviceMonitor extends NamedObject implements AsyncDisposable {
  readonly #bus: Bus;
  #running = false;

  constructor() {
    super(gst().gst_device_monitor_new()!);
    this.#bus = new Bus(gst().gst_device_monitor_get_bus(this.pointer)!);
    this.guard(() => this.#bus[Symbol.dispose]());
  }

  /** Makes and starts a monitor. Where no provider suits the filters, it lists nothing and reports nothing. */
  static async start(options: { filters: DeviceFilter[]; onChange?: DeviceListener }): Promise<DeviceMonitor> {
    await using stack = new AsyncDisposableStack();
    const monitor = stack.use(new DeviceMonitor());
    for (const filter of options.filters) await monitor.addFilter(filter);
    if (options.onChange) monitor.onChange(options.onChange);
    await monitor.start();
    stack.move();
    return monitor;
  }

  /** Gives the filter's id, or undefined if no provider has such devices. Add filters before starting. */
  async addFilter({ classes, caps: capsText }: DeviceFilter): Promise<number | undefined> {
    using caps = capsText === undefined ? undefined : Caps.parse(capsText);
    const classText = classes === undefined ? null : cString(classes);
    const id = await this.hold((monitor) =>
      gst().gst_device_monitor_add_filter(monitor, classText, caps?.pointer ?? null)
    );
    return id || undefined;
  }

  /** Tells whether there was such a filter. */
  removeFilter(id: number): boolean {
    return gst().gst_device_monitor_remove_filter(this.pointer, id) !== 0;
  }

  /** The names of the providers that the filters call for. */
  get providers(): string[] {
    return takeStrings(gst().gst_device_monitor_get_providers(this.pointer));
  }

  /** Whether to list devices that one provider hides because it offers them itself. */
  get showAll(): boolean {
    return gst().gst_device_monitor_get_show_all_devices(this.pointer) !== 0;
  }

  set showAll(show: boolean) {
    gst().gst_device_monitor_set_show_all_devices(this.pointer, Number(show));
  }

  /** Reports arrivals and departures until the result is disposed. */
  onChange(listener: DeviceListener): Disposable {
    const stack = new DisposableStack();
    for (const kind of ["added", "removed"] as const) {
      stack.use(this.#bus.connect(`message::device-${kind}`, (message) => {
        const out = new PointerOut();
        gst()[`gst_message_parse_device_${kind}`](message, out.slot);
        using device = new MonitoredDevice(out.value!);
        listener({ kind, device });
      }));
    }
    return stack;
  }

  /** Starts watching. Tells whether any provider started. */
  async start(): Promise<boolean> {
    if (this.providers.length === 0) return false;
    if (this.#running) return true;
    this.#running = await this.hold((monitor) => gst().gst_device_monitor_start(monitor)) !== 0;
    return this.#running;
  }

  /** Stops watching. It can be started again. */
  async stop(): Promise<void> {
    if (!this.#running) return;
    this.#running = false;
    await this.hold((monitor) => gst().gst_device_monitor_stop(monitor));
  }

  /** Lends each device to `read`, and gives the results. */
  async devices<T>(read: (device: MonitoredDevice) => T | Promise<T>): Promise<T[]> {
    if (this.providers.length === 0) return [];
    using stack = new DisposableStack();
    const devices = takeList(await this.hold((monitor) => gst().gst_device_monitor_get_devices(monitor)))
      .map((pointer) => stack.use(new MonitoredDevice(pointer)));
    const results: T[] = [];
    for (const device of devices) results.push(await read(device));
    return results;
  }

  /** Stops it and lets it go. */
  async [Symbol.asyncDispose](): Promise<void> {
    await this.stop();
    super[Symbol.dispose]();
  }

  /** Stops it in the background. */
  override [Symbol.dispose](): void {
    this[Symbol.asyncDispose]();
  }

  /** @internal Drops a reference off the event loop, since the last one waits for the providers' threads. */
  protected override release(pointer: Pointer): void {
    gobject().g_object_unref_async(pointer);
  }
}
