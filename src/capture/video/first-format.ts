// Keeps a muxer from hearing that a camera has changed its parameter sets. A file's header is written once: mp4mux would
// write a longer one over the first frames, and matroskamux would give up. The new sets still reach the file, since
// they come before each keyframe, and players take them from there.
import type { Pipeline } from "../../native/mod.ts";

const NAME = "first_format";
/** To be put just before a muxer. */
export const FIRST_FORMAT: string = `capssetter name=${NAME} join=false`;

/** Has a description's {@link FIRST_FORMAT}, if it has one, repeat the first caps that pass. Call it before they do. */
export function holdFirstFormat(pipeline: Pipeline, description: string): Disposable {
  const owned = new DisposableStack();
  if (!description.includes(`! ${FIRST_FORMAT} !`)) return owned;
  const setter = owned.use(pipeline.element(NAME));
  const pad = owned.use(setter.pad("src"));
  const watch = pad.onCaps(() => {
    using caps = pad.currentCaps();
    if (!caps) return;
    watch[Symbol.dispose]();
    setter.set({ caps: `${caps}`, replace: true });
  });
  return owned;
}
