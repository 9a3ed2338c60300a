/**
 * Raw frames for other programs on this computer, as the output `shm:`. It uses nothing that an outside plugin could
 * not.
 *
 * @module
 */
import type { OpenOutput, OutputTarget, Plugin, PluginHost } from "drone-camera-manager/plugin";
import { describeConversion, frameBytes, frameCaps, parseQuery, resolveFrames } from "./frames.ts";
import { MemoryBudget } from "./memory.ts";
import { Place } from "./place.ts";
import { Relay } from "./relay.ts";

/** Supplies the output `shm:`. */
export default function shmPlugin(host: PluginHost): Plugin {
  const budget = new MemoryBudget(host.native.diskSpace);
  return {
    name: "shm",
    outputs: {
      shm: { raw: true, check: parseQuery, open: (target) => open(target, host, budget) },
    },
  };
}

async function open(target: OutputTarget, { native, log }: PluginHost, budget: MemoryBudget): Promise<OpenOutput> {
  const { url, camera } = target;
  const picture = target.picture!;
  const frames = resolveFrames(parseQuery(url), picture);

  await using opening = new AsyncDisposableStack();
  const share = opening.use(await budget.take(frameBytes(frames)));
  const place = opening.use(await Place.claim(camera, url.search));
  const relay = opening.use(new Relay(place.listener, share, (text) => log.warn(`${camera}: ${text}`)));
  const owned = opening.move();

  const sink = native.describeElement("shmsink", {
    "socket-path": place.sinkPath,
    "shm-size": share.bytes,
    perms: 0o600,
    "wait-for-connection": false,
    // The last frame may be in one of the camera's own few buffers.
    "enable-last-sample": false,
    sync: false,
    async: false,
  });
  // Without quotes where it can be, since a shell passes those of a variable on as part of the path.
  const path = /^[\w./-]+$/.test(place.path) ? place.path : native.quote(place.path);
  return {
    // A converter that was offered the sink's memory would keep all of it in its pool, and the sink would wait for ever.
    description: `${describeConversion(frames, picture)} ! identity drop-allocation=true ! ${sink}`,
    playUrl: `shmsrc socket-path=${path} is-live=true do-timestamp=true ! ${frameCaps(frames)}`,
    seamless: true,
    async start(demand) {
      await place.shareArea(await relay.connect(place.sinkPath));
      relay.serve(demand);
    },
    progress: () => relay.countFrames(),
    close: () => owned.disposeAsync(),
  };
}
