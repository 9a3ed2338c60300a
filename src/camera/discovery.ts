import * as v from "valibot";
import { messageOf } from "../base/errors.ts";
import type { Log } from "../base/log.ts";
import { pause, untilAborted, within } from "../base/time.ts";
import { CAMERA_ID } from "../model/camera.ts";
import { matching } from "../model/fields.ts";
import { conform, PLUGIN_TIMEOUT_MS } from "./open-device.ts";
import type { Listing, Plugin } from "../plugin/mod.ts";

const RETRY_MS = 5000;

const id = matching(CAMERA_ID, "at most 64 letters, digits, - and _");
const Listings = v.array(v.object({ id, name: v.string(), source: v.string(), aliases: v.optional(v.array(id)) }));

/** The part of a plugin that finds cameras. */
export type Finder = Pick<Plugin, "list" | "watch" | "identify">;

/** Whether the exclude list has a name. `video0` and `/dev/video0` mean the same. */
export function excluder(exclude: string[]): (name: string) => boolean {
  const plain = (name: string) => name.replace(/^(v4l2:)?\/dev\//, "");
  const names = new Set(exclude.map(plain));
  return (name) => names.has(plain(name));
}

/** The cameras that a plugin has now, without the excluded ones. */
export async function listCameras(plugin: Finder, excluded: (name: string) => boolean): Promise<Listing[]> {
  const listings = await within(PLUGIN_TIMEOUT_MS, "listing cameras", () => plugin.list?.(excluded) ?? []);
  return conform("listing", Listings, listings)
    .filter(({ id, name, source, aliases = [] }) => ![id, name, source, ...aliases].some(excluded));
}

/** How one plugin is followed. */
export interface Following {
  excluded(name: string): boolean;
  onListing(listings: Listing[]): Promise<void>;
  log: Log;
  signal: AbortSignal;
}

/** Lists a plugin's cameras now and after each change, until `signal` aborts. Settles after the first try. */
export function followPlugin(plugin: Finder, { excluded, onListing, log, signal }: Following): Promise<void> {
  let running: Promise<void> | undefined;
  let outdated = false;
  let lastProblem = "";

  async function refresh(): Promise<void> {
    while (outdated && !signal.aborted) {
      outdated = false;
      try {
        await onListing(await untilAborted(listCameras(plugin, excluded), signal));
        lastProblem = "";
      } catch (error) {
        if (signal.aborted) return;
        const problem = messageOf(error);
        if (problem !== lastProblem) log.warn(`cannot list cameras: ${problem}`);
        lastProblem = problem;
        pause(RETRY_MS, signal).then(changed);
        return;
      }
      // A plugin that reports a change from within each listing must not starve the event loop.
      if (outdated) await pause(20, signal);
    }
  }

  function changed(): Promise<void> {
    outdated = true;
    running ??= Promise.resolve().then(refresh).finally(() => {
      running = undefined;
    });
    return running;
  }

  // The plugin gets no promise back, since it might wait for a listing from within a listing.
  const onChange = () => {
    changed();
  };
  Promise.try(() => plugin.watch?.(onChange, signal))
    .catch((error) => log.warn(`cannot watch for cameras: ${messageOf(error)}`));
  return changed();
}
