// The search for cameras, in processes of its own.
import type { Log } from "../../base/log.ts";
import type { Plugin } from "../../plugin/mod.ts";
import type { Finder } from "../discovery.ts";
import { DriverFailure, DriverHost, type DriverProcess } from "./process.ts";
import type { Origin } from "./protocol.ts";

/** All plugins share one process, to save memory. If that fails, each gets its own, so that the others go on. */
export class DistantFinders implements AsyncDisposable {
  readonly #hosts = new Map<Origin | undefined, DriverHost>();
  #apart = false;
  #disposed = false;

  /** @param onFailure Called when one of the processes has crashed or hung. */
  constructor(private readonly exclude: string[], private readonly onFailure: () => void, private readonly log: Log) {}

  /** Stands in for a plugin's `list`, `watch` and `identify`. */
  finderFor(plugin: Plugin, origin: Origin): Finder {
    let watched: DriverProcess | undefined;
    let changed = () => {};
    const process = async () => {
      if (this.#disposed) throw new Error("the server is stopping");
      const host = this.#hosts.getOrInsertComputed(this.#apart ? origin : undefined, () => new DriverHost(this.log));
      const present = await host.processFor(origin);
      if (present === watched) return present;
      watched = present;
      present.lost.addEventListener("abort", () => {
        if (!(present.lost.reason instanceof DriverFailure)) return;
        this.#apart = true;
        this.onFailure();
        changed();
      });
      await present.call("watch", origin, present.lend(() => changed()).loan);
      return present;
    };
    /** What another plugin's crash has cut short is tried again at once. */
    const retrying = async <T>(ask: (process: DriverProcess) => Promise<T>): Promise<T> => {
      const wasShared = !this.#apart;
      try {
        return await ask(await process());
      } catch (error) {
        if (!wasShared || !(error instanceof DriverFailure)) throw error;
        this.#apart = true;
        return await ask(await process());
      }
    };
    return {
      list: plugin.list && (() => retrying((process) => process.call("list", origin, this.exclude))),
      identify: plugin.identify && ((source) => retrying((process) => process.call("identify", origin, source))),
      watch(listener) {
        changed = listener;
      },
    };
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#disposed = true;
    await Promise.all(this.#hosts.values().map((host) => host[Symbol.asyncDispose]()));
  }
}
