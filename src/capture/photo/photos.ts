import { Refusal } from "../../base/errors.ts";
import { Turns } from "../../base/turns.ts";
import type { NewPhoto, PhotoSettings, Series } from "../../model/capture.ts";
import type { MediaItem } from "../../model/media.ts";
import { monotonicNs } from "../../native/mod.ts";
import { failureText } from "../../pipeline/lifetime.ts";
import { captureNamed } from "../captures.ts";
import type { NewMedia } from "../media/library.ts";
import type { CaptureHost, CaptureServices } from "../services.ts";
import { develop } from "./develop.ts";
import { buildExif, buildXmp } from "./exif.ts";
import { standardTables, withHuffmanTables } from "./huffman.ts";
import { examineImage, huffmanTablesOf, tagImage } from "./image-file.ts";
import { FrameFinder } from "./nearest-frame.ts";
import { every, PhotoSeries } from "./series.ts";
import { type Exposure, shoot, type ShotPlan } from "./shoot.ts";
import type { StillControls } from "./still.ts";

/** A photo holds a whole frame in memory until it is saved, so only this many may wait. */
const MAX_PENDING_PHOTOS = 16;
const DEFAULT_QUALITY = 90;
const MAX_PENDING_SNAPSHOTS = 8;
const SNAPSHOT_QUALITY = 80;
const NO_SERIES: Series = {
  running: false,
  interval_s: null,
  distance_m: null,
  count: 0,
  taken: 0,
  failed: 0,
  reason: null,
};

/** A camera's photos, single and in series. */
export class Photos implements AsyncDisposable {
  readonly #frames: FrameFinder;
  readonly #driverTurns = new Turns("photos", MAX_PENDING_PHOTOS);
  readonly #encodingTurns = new Turns("photos", MAX_PENDING_PHOTOS);
  readonly #snapshotTurns = new Turns("snapshots", MAX_PENDING_SNAPSHOTS);
  readonly #pending = new Set<Promise<unknown>>();
  readonly #busyWatchers = new Set<() => void>();
  #lastTurn: Promise<unknown> = Promise.resolve();
  #series: PhotoSeries | undefined;
  #lastProblem = "";

  /**
   * Only a camera makes one.
   *
   * @internal
   */
  constructor(
    private readonly host: CaptureHost,
    private readonly still: StillControls,
    private readonly services: CaptureServices,
  ) {
    this.#frames = new FrameFinder(host);
  }

  /** The running series, else the last one. */
  get series(): Series {
    return { ...this.#series?.status ?? NO_SERIES };
  }

  /** Whether a photo is under way. */
  get busy(): boolean {
    return this.#pending.size > 0;
  }

  /** Calls back whenever `busy` may have changed. */
  watchBusy(watcher: () => void): Disposable {
    this.#busyWatchers.add(watcher);
    return {
      [Symbol.dispose]: () => {
        this.#busyWatchers.delete(watcher);
      },
    };
  }

  /** Takes the picture nearest to `timeNs`, and settles when it is on the disk. Listeners hear of a failure too. */
  async take(settings: PhotoSettings = {}, timeNs: bigint = monotonicNs()): Promise<MediaItem> {
    try {
      if (this.#pending.size >= MAX_PENDING_PHOTOS) {
        throw new Refusal(
          "limit",
          `${MAX_PENDING_PHOTOS} photos are waiting to be saved already; take them more slowly`,
        );
      }
      const made = this.#make(this.#plan(settings, timeNs));
      // Files are numbered in the order in which their photos were asked for, but none waits for another's sync.
      const inTurn = Promise.allSettled([made, this.#lastTurn]).then(() => made);
      const photo = inTurn.then(({ media, bytes }) => this.services.media.savePhoto(media, bytes));
      const settled = photo.catch(() => {});
      this.#lastTurn = inTurn.then(() => {}, () => {});
      this.#pending.add(settled);
      this.#busyWatchers.forEach((watcher) => watcher());
      const item = await photo.finally(() => this.#pending.delete(settled));
      this.#lastProblem = "";
      return item;
    } catch (cause) {
      const refusal = cause instanceof Refusal
        ? cause
        : new Refusal("conflict", `the photo failed: ${failureText(cause)}`, { cause });
      if (refusal.message !== this.#lastProblem) this.host.log.warn(`no photo: ${refusal.message}`);
      this.#lastProblem = refusal.message;
      this.host.emit({ type: "photo_failed", reason: refusal.message });
      throw refusal;
    } finally {
      this.#busyWatchers.forEach((watcher) => watcher());
    }
  }

  /** The present frame as a JPEG, no wider than `width`. Nothing is stored, and nobody hears of it. */
  async snapshot(width = Infinity): Promise<Uint8Array> {
    await this.host.requireVideo();
    return await this.#snapshotTurns.take(async () => {
      const picture = await this.#frames.find(monotonicNs());
      const output = { format: "jpeg", quality: SNAPSHOT_QUALITY } as const;
      const print = await develop(
        picture,
        this.host.darkroom(),
        output,
        (whole) => width < whole.width ? { width } : {},
      );
      return await withHuffmanTables(print.bytes);
    }).catch((cause) => {
      if (cause instanceof Refusal) throw cause;
      throw new Refusal("conflict", `the snapshot failed: ${failureText(cause)}`, { cause });
    });
  }

  /** Starts a series by time or by distance. It refuses at once what would fail at the first shot. */
  async startSeries({ interval_s, distance_m, count = 0, ...settings }: NewPhoto): Promise<Series> {
    if (interval_s && distance_m) throw new Refusal("invalid", "distance_m: cannot go with interval_s");
    const trigger = distance_m ? this.services.telemetry.everyMetres(distance_m) : interval_s && every(interval_s);
    if (!trigger) throw new Refusal("invalid", "interval_s: is missing, and a series needs it or distance_m");
    if (settings.autofocus && !this.still.capabilities.includes("autofocus")) {
      throw new Refusal("unsupported", "autofocus is not supported by this camera");
    }
    this.#plan(settings, 0n);
    await Promise.all([this.host.requireVideo(), this.services.media.disk.requireRoom(1)]);
    if (this.series.running) throw new Refusal("conflict", "a series is running already; stop it first");
    this.#series = new PhotoSeries(
      { interval_s: interval_s ?? null, distance_m: distance_m ?? null, count },
      trigger,
      (timeNs) => this.take(settings, timeNs),
      (series) => this.host.emit({ type: "series", series }),
    );
    return this.series;
  }

  /** Stops the series once its photos are saved. It does nothing if none is running. */
  async stopSeries(): Promise<Series> {
    await this.#series?.stop();
    return this.series;
  }

  /** Stops the series, and waits until the photos under way are saved. */
  async [Symbol.asyncDispose](): Promise<void> {
    await Promise.all([this.stopSeries(), ...this.#pending]);
    await this.#frames[Symbol.asyncDispose]();
  }

  #plan(settings: PhotoSettings, timeNs: bigint): ShotPlan {
    const { photo, options = {} } = this.host.config;
    const usual = this.host.photoFormat() ?? "jpeg";
    const { format = usual, quality = DEFAULT_QUALITY, autofocus = false, capture } = { ...photo, ...settings };
    const byDevice = !capture && this.still.owner.driver()?.capture;
    const chosen = byDevice ? undefined : captureNamed(this.services.captures.photo, capture ?? "frame");
    return { timeNs, format, quality, autofocus, options, capture: chosen };
  }

  async #make(plan: ShotPlan): Promise<{ media: NewMedia; bytes: Uint8Array }> {
    const { host, services: { telemetry } } = this;
    const { picture, timeNs, ...shotFacts } = await this.#expose(plan);
    const takenAtMs = telemetry.utcMsAt(timeNs);
    const darkroom = host.darkroom();
    const [{ bytes: image, opticsOf }, pose] = await Promise.all([
      // One at a time, to leave the other cores to the stream.
      this.#encodingTurns.take(() => develop(picture, darkroom, plan, () => host.config.photo ?? {})),
      telemetry.poseAt(host.id, timeNs),
    ]);
    const size = examineImage(image);
    if (!size) throw new Error(`the camera's ${plan.format.toUpperCase()} is damaged`);
    const bytes = tagImage(image, {
      exif: buildExif({ camera: opticsOf(host.info()), takenAtMs, ...size, ...pose, ...shotFacts }),
      xmp: buildXmp(pose),
      huffmanTables: plan.format === "jpeg" && huffmanTablesOf(image).length === 0 ? await standardTables() : [],
    });
    const extension = plan.format === "jpeg" ? "jpg" : "png";
    return { media: { camera: host.id, kind: "photo", extension, takenAtMs, details: { ...size, ...pose } }, bytes };
  }

  #expose(plan: ShotPlan): Promise<Exposure> {
    const { still, host } = this;
    const expose = async () => {
      await host.requireVideo();
      return await shoot(plan, still, this.#frames, host.log);
    };
    // Picking a frame changes nothing, so such shots need not wait for each other.
    const plain = !still.owner.driver() && !host.config.photo?.capture;
    return plain ? expose() : this.#driverTurns.take(expose);
  }
}
