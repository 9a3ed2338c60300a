import assert from "node:assert/strict";
import { monotonicNs } from "../../src/native/mod.ts";
import { serve } from "../support/mavlink-server.ts";

/** One frame a second, so that a photo is still waiting for its frame when the format changes. */
const plugin = () => ({
  name: "sizes",
  schemes: ["sizes"],
  create: () => ({
    info: { name: "Sizes" },
    formats: [{ encoding: "raw", sizes: [64, 128].map((width) => ({ width, height: 48, fps: [1] })) }],
    preferredSize: { width: 64, height: 48 },
    video: ({ width }) => ({
      description: `videotestsrc is-live=true ! video/x-raw,format=I420,width=${width},height=48,framerate=1/1`,
    }),
  }),
});

Deno.test("a photo that is under way outlasts a change of the camera's format", async () => {
  await using app = await serve(
    { discovery: { enabled: false }, cameras: { a: { source: "sizes:" } } },
    { cameras: { plugin } },
  );
  const camera = app.server.cameras.get("a");

  for (const width of [128, 64]) {
    const photo = camera.photos.take({}, monotonicNs() + 5_000_000_000n);
    await camera.changeStream({ width });
    assert.equal((await photo).width, width);
  }
});
