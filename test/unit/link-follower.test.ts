import assert from "node:assert/strict";
import { LinkFollower } from "../../src/streaming/link-follower.ts";
import { until } from "../support/wait.ts";

Deno.test("a stream that cannot be encoded at a lower bitrate returns to the camera's own video", async () => {
  const mode = { encoding: "h264", width: 640, height: 480, fps: 30 };
  const source = { mode, measured: { fps: 30, bitrate_kbps: 1000 } };
  const gauge = { judge: () => ({ congestion: { kbps: 900, delayMs: 0 } }), rest() {} };
  const shares = [];
  // Each tick is a second later than the last.
  let nowMs = 0;
  using follower = new LinkFollower({
    source: () => (nowMs += 1000, source),
    mode: () => source.mode,
    receivers: () => [{ gauge, wish: { codec: "h264" }, feed: shares.length === 0 ? source : undefined }],
    onChange: () => shares.push(follower.reduction.share),
  }, () => nowMs);
  await until("the full bitrate", () => shares.at(-1) === 1);
  assert.ok(shares[0] < 0.8);
});
