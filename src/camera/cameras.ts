import { Refusal } from "../base/errors.ts";
import { showValue } from "../base/issues.ts";
import { suggest } from "../base/suggest.ts";
import { pause, within } from "../base/time.ts";
import type { ServerEvent } from "../model/server.ts";
import type { Config } from "../config/config.ts";
import type { CameraConfig } from "../config/schema.ts";
import { holdSieveThread } from "../pipeline/sieves/sieves.ts";
import { Camera, type CameraServices } from "./camera.ts";
import type { Location } from "./camera-driver.ts";
import { tableNameFor } from "./camera-config.ts";
import { excluder, followPlugin } from "./discovery.ts";
import { PLUGIN_TIMEOUT_MS } from "./open-device.ts";
import type { Listing, Plugin } from "../plugin/mod.ts";
import { pluginFor } from "./plugins.ts";

const MAX_CAMERAS = 64;
const PLACEHOLDER_ID = "test";
/** A plugin that is slow to list holds up the start for no longer than this. */
const FIRST_LISTING_WAIT_MS = 3000;

interface Entry {
  camera: Camera;
  config: CameraConfig;
  /** The source that the file gives. A camera without one is opened by the source of its listing. */
  source?: string;
  /** The listing that the source last pointed to, which is followed if its node is renumbered. */
  listingId?: string;
}

type Settings = Pick<Config, "cameras" | "cameraDefaults" | "discovery" | "placeholder">;

/** All cameras: those of the file, and those that plugins find. One that leaves stays, as `offline`. */
export class Cameras implements AsyncDisposable {
  readonly #entries = new Map<string, Entry>();
  readonly #listings = new Map<Plugin, Listing[]>();
  readonly #listeners = new Set<(event: ServerEvent) => void>();
  readonly #stop = new AbortController();
  readonly #sieveThread = holdSieveThread();
  #placeholder: Camera | undefined;
  #leaving: Promise<void> | undefined;

  /** `onPaths` is told which camera has each RTSP path whenever that may have changed. */
  constructor(
    private readonly settings: Settings,
    private readonly services: CameraServices,
    private readonly onPaths: (paths: Map<string, Camera>) => void,
  ) {}

  async start(): Promise<void> {
    const { cameras, discovery, placeholder } = this.settings;
    for (const [id, config] of cameras) {
      if (config.optional) continue;
      const camera = this.#add(id, config);
      if (config.source) camera.start();
    }
    this.#publish();
    const waited = new AbortController();
    const listed = (discovery.enabled ? this.services.drivers.plugins : []).map((plugin) =>
      followPlugin(this.services.drivers.finderFor(plugin), {
        excluded: excluder(discovery.exclude),
        onListing: (listings) => this.#onListing(plugin, listings),
        log: this.services.log.child(plugin.name),
        signal: this.#stop.signal,
      })
    );
    await Promise.race([Promise.all(listed), pause(FIRST_LISTING_WAIT_MS, waited.signal)]);
    waited.abort();
    if (placeholder && this.#entries.size === 0) {
      this.services.log.warn(`no camera found; serving a test pattern as "${PLACEHOLDER_ID}" until one arrives`);
      this.#placeholder = this.#add(PLACEHOLDER_ID, { source: "test:" });
      this.#publish();
    }
    for (const camera of this.list()) camera.start();
  }

  list(): Camera[] {
    return [...this.#entries.values()].map(({ camera }) => camera);
  }

  /** Refuses an unknown id. */
  get(id: string): Camera {
    const camera = this.#entries.get(id)?.camera;
    if (camera) return camera;
    throw new Refusal("not_found", `there is no camera ${showValue(id)}${suggest(id, this.#entries.keys())}`);
  }

  /** What the file says of a camera, with the defaults. */
  configOf(id: string): CameraConfig | undefined {
    return this.#entries.get(id)?.config;
  }

  /** Reports every change until the result is disposed. */
  subscribe(listener: (event: ServerEvent) => void): Disposable {
    this.#listeners.add(listener);
    return {
      [Symbol.dispose]: () => {
        this.#listeners.delete(listener);
      },
    };
  }

  emit(event: ServerEvent): void {
    // A device that has just opened may bring paths of its own.
    if (event.type === "camera" && event.state === "ready") this.#publish();
    for (const listener of [...this.#listeners]) {
      try {
        listener(event);
      } catch (error) {
        this.services.log.error(`a listener for events failed: ${(error as Error)?.stack ?? error}`);
      }
    }
  }

  async [Symbol.asyncDispose](): Promise<void> {
    using _sieveThread = this.#sieveThread;
    this.#stop.abort();
    await Promise.all([this.#leaving, ...this.list().map((camera) => camera[Symbol.asyncDispose]())]);
  }

  #add(id: string, config: CameraConfig): Camera {
    const camera = new Camera({
      id,
      config,
      locate: () => this.#locate(entry),
      emit: (change) => {
        if (this.#entries.get(id) === entry) this.emit({ ...change, camera: id });
      },
    }, this.services);
    const entry: Entry = { camera, config, source: config.source, listingId: config.source ? undefined : id };
    this.#entries.set(id, entry);
    const { state, reason } = camera.describe();
    this.emit({ type: "camera", camera: id, state, reason });
    return camera;
  }

  #find(listingId: string | undefined): { plugin: Plugin; listing: Listing } | undefined {
    for (const [plugin, listings] of this.#listings) {
      const listing = listings.find(({ id }) => id === listingId);
      if (listing) return { plugin, listing };
    }
  }

  async #locate(entry: Entry): Promise<Location> {
    const { source, camera } = entry;
    if (source !== undefined) {
      await this.#identify(entry);
      const found = this.#find(entry.listingId);
      const plugin = pluginFor(this.services.drivers.plugins, source);
      const pointsThere = !found || await this.#listingAt(source) === entry.listingId;
      return { plugin, source: pointsThere ? source : found.listing.source, listed: found !== undefined };
    }
    const found = this.#find(entry.listingId);
    if (found) return { plugin: found.plugin, source: found.listing.source, listed: true };
    const problem = camera.listedName
      ? "the camera is unplugged"
      : 'it has no source, and no camera with this id is plugged in; "camera-manager devices" lists them';
    throw Object.assign(new Error(problem), { offline: true });
  }

  /**
   * Finds the listing that a configured source points to, unless another entry has it. An entry keeps its listing for
   * as long as that camera is plugged in.
   */
  async #identify(entry: Entry): Promise<void> {
    if (entry.source === undefined || this.#find(entry.listingId) || !this.settings.discovery.enabled) return;
    const id = await this.#listingAt(entry.source).catch(() => undefined);
    if (id && ![...this.#entries.values()].some((other) => other.listingId === id)) entry.listingId = id;
  }

  /** The id of the listing that a source points to. */
  #listingAt(source: string): Promise<string | undefined> {
    const { drivers } = this.services;
    const identify = () => drivers.finderFor(pluginFor(drivers.plugins, source)).identify?.(source);
    return within(PLUGIN_TIMEOUT_MS, "identifying the camera", identify);
  }

  async #onListing(plugin: Plugin, listings: Listing[]): Promise<void> {
    const before = new Map(this.#listings.get(plugin)?.map(({ id, source }) => [id, source]));
    this.#listings.set(plugin, listings);
    const ours = [...this.#entries.values()].filter(({ source }) => plugin.schemes?.includes(source?.split(":")[0]!));
    await Promise.all(ours.map((entry) => this.#identify(entry)));
    if (this.#stop.signal.aborted) return;

    if (listings.length > 0) this.#dropPlaceholder();
    for (const listing of listings) {
      const { id, name, source } = listing;
      let camera = [...this.#entries.values()].find(({ listingId }) => listingId === id)?.camera ??
        this.#takeTable(listing);
      if (!camera && (this.#entries.has(id) || this.#entries.size >= MAX_CAMERAS)) {
        const problem = this.#entries.has(id)
          ? "the file gives its id to another"
          : `the limit is ${MAX_CAMERAS} cameras`;
        if (!before.has(id)) this.services.log.warn(`not serving "${id}" (${source}): ${problem}`);
        continue;
      }
      camera ??= this.#add(id, this.settings.cameraDefaults);
      camera.listedName = name;
      camera.start();
      if (before.get(id) !== source) camera.wake();
    }
    for (const { camera, listingId } of this.#entries.values()) {
      if (before.has(listingId!) && !this.#find(listingId)) camera.wake();
    }
    this.#publish();
  }

  /**
   * Serves a listing as the camera of a table in the file that names it. A camera keeps its table while it is plugged
   * in.
   */
  #takeTable(listing: Listing): Camera | undefined {
    const { cameras } = this.settings;
    const id = tableNameFor(listing, cameras, (name) => !this.#find(this.#entries.get(name)?.listingId));
    if (id === undefined) return undefined;
    if (!this.#entries.has(id) && this.#entries.size < MAX_CAMERAS) this.#add(id, cameras.get(id)!);
    const entry = this.#entries.get(id);
    if (entry) entry.listingId = listing.id;
    return entry?.camera;
  }

  #dropPlaceholder(): void {
    const camera = this.#placeholder;
    if (!camera) return;
    this.#placeholder = undefined;
    this.#entries.delete(camera.id);
    this.services.log.info("a camera has arrived, so the test pattern goes");
    this.emit({ type: "camera_removed", camera: camera.id });
    this.#leaving = camera[Symbol.asyncDispose]();
  }

  #publish(): void {
    const paths = new Map(this.list().map((camera) => [camera.id, camera]));
    for (const { camera, listingId } of this.#entries.values()) {
      const wanted = new Set([...this.#find(listingId)?.listing.aliases ?? [], ...camera.deviceAliases]);
      camera.aliases = [...wanted].filter((alias) => !paths.has(alias));
      for (const alias of camera.aliases) paths.set(alias, camera);
    }
    this.onPaths(paths);
  }
}
