import assert from "node:assert/strict";
import fc from "fast-check";
import { asKeyframe, countSlices, headOf, setsOfAvcRecord, standsAlone } from "../../src/pipeline/bitstream/nal.ts";
import { newRecord } from "../../src/pipeline/keyframe-record.ts";
import { RateMeter } from "../../src/pipeline/rate-meter.ts";
import { withKeyframes } from "../../src/pipeline/sieves/keyframes.ts";
import { check } from "../support/property.ts";
import { encode, without } from "../support/replay.ts";

/** The rates that a meter settles on, for a camera that sends each `[fps, seconds]` in turn. */
function ratesOf(claimed, parts: number[][], { delayOf = (_frame) => 0, stampedFps = 0 } = {}) {
  const frames = [];
  let timeMs = 0;
  for (const [fps, seconds] of parts) {
    for (let count = 0; count < fps * seconds; count++, timeMs += 1000 / fps) {
      const atMs = Math.max(timeMs + delayOf(frames.length), frames.at(-1)?.atMs ?? 0);
      frames.push({ atMs, stampMs: stampedFps ? frames.length * 1000 / stampedFps : timeMs });
    }
  }
  const meter = new RateMeter(claimed);
  const rates = [meter.fps];
  for (let atMs = frames[0].atMs; atMs < timeMs; atMs += 251) {
    const last = frames.findLastIndex((frame) => frame.atMs <= atMs);
    meter.add({ atMs, frames: last + 1, timeNs: BigInt(Math.round(frames[last].stampMs * 1e6)) });
    if (meter.fps !== rates.at(-1)) rates.push(meter.fps);
  }
  return meter.hasFalseTimes ? [...rates, "false times"] : rates;
}

Deno.test("a rate that is untold, wrong or changed for long gives way to the measured one", () => {
  assert.deepEqual(ratesOf(undefined, [[10, 5]]), [undefined, 10]);
  assert.deepEqual(ratesOf(90_000, [[12.5, 5]]), [undefined, 12.5]);
  assert.deepEqual(ratesOf(30, [[25, 5]]), [30, 25]);
  assert.deepEqual(ratesOf(25, [[0.5, 20]]), [25, 0.5]);
  assert.deepEqual(ratesOf(29.97, [[29.97, 5], [7.5, 10], [29.97, 10]]), [29.97, 7.5, 29.97]);
  assert.deepEqual(ratesOf(25, [[10, 5]], { stampedFps: 25 }).with(1, 10), [25, 10, "false times"]);
});

Deno.test("jitter, a stall and a short slowdown change no rate", () => {
  assert.deepEqual(ratesOf(30, [[30, 5], [15, 4], [30, 5], [0.5, 2], [28, 20]]), [30]);
  const skipping = Array(8).fill([[4, 0.75], [2, 0.5]]).flat();
  assert.ok(!ratesOf(4, skipping).includes("false times"));
  const delays = fc.array(fc.nat(250), { minLength: 50 });
  check(fc.property(fc.integer({ min: 5, max: 60 }), delays, (fps, delays) => {
    assert.deepEqual(ratesOf(fps, [[fps, 20]], { delayOf: (frame) => delays[frame % delays.length] }), [fps]);
  }));
});

for (const codec of ["h264", "h265"] as const) {
  const frames = await encode(codec, "testsrc2=s=128x96:r=25:d=1", "bframes=0:keyint=25");

  Deno.test(`${codec} gets keyframes only while its own are overdue, and learns how far apart those are`, () => {
    let nowMs = 0;
    const rule = withKeyframes(codec, newRecord(0), () => nowMs);
    const madeAtS = [];
    for (; nowMs < 60_000; nowMs += 40) {
      const keyframe = nowMs % 14_000 === 0;
      const ruling = rule({ keyframe, bytes: () => frames[keyframe ? 0 : 1] });
      if (ruling === "pass") continue;
      assert.ok(standsAlone(headOf(ruling.bytes, codec), codec));
      madeAtS.push(Math.round(nowMs / 1000));
    }
    assert.deepEqual(madeAtS, [11, 12, 14]);
  });

  Deno.test(`no change to a frame of ${codec} makes its reader throw, or a keyframe lose a slice`, () => {
    const { sets } = headOf(frames[0], codec);
    const change = fc.tuple(fc.oneof(fc.nat(80), fc.nat()), fc.oneof(fc.nat(1), fc.nat(255)));
    const some = fc.constantFrom(frames[0], frames[1], without(frames[1], codec, [9, 35]));
    check(fc.property(some, fc.array(change), fc.nat(3000), (frame, changes, length) => {
      const bytes = changes.reduce((bytes, [at, byte]) => bytes.with(at % bytes.length, byte), frame).slice(0, length);
      const head = headOf(bytes, codec);
      if (countSlices(bytes, codec) === 0) assert.equal(head, undefined);
      else if (changes.length === 0 && length >= frame.length) assert.ok(head);
      if (head) assert.equal(countSlices(asKeyframe(bytes, head, codec, sets), codec), countSlices(bytes, codec));
    }));
  });
}

Deno.test("the parameter sets of an AVC record are read, and no change to it makes the reader throw", () => {
  // From rtph264depay.
  const [sps, pps] = ["6742c00cda0404ec05a810102a000003000200000300641e285540", "68ce0fc8"];
  const record = Uint8Array.fromHex(`0142c00cffe1001b${sps}010004${pps}`);
  const read = (bytes) => [...setsOfAvcRecord(bytes).values()].map((set) => set.toHex().replace(/(00)+$/, ""));
  assert.deepEqual(read(record), [`00000001${sps}`, `00000001${pps}`]);
  assert.deepEqual(read(record.slice(0, -1)), [`00000001${sps}`]);
  check(fc.property(fc.array(fc.tuple(fc.nat(record.length - 1), fc.nat(255))), fc.nat(60), (changes, length) => {
    const bytes = changes.reduce((bytes, [at, byte]) => bytes.with(at, byte), record).slice(0, length);
    for (const set of setsOfAvcRecord(bytes).values()) assert.ok([7, 8].includes(set[4] & 31));
  }));
});
