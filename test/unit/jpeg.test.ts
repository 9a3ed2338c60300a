import assert from "node:assert/strict";
import fc from "fast-check";
import { concat } from "../../src/base/bytes.ts";
import { isSoundJpeg } from "../../src/pipeline/bitstream/jpeg-scan.ts";
import { wholePictures, wholePicturesInStream } from "../../src/pipeline/sieves/jpeg.ts";
import { DAMAGE, jpegsOf, libjpegOf, withoutTables } from "../support/jpegs.ts";
import { check } from "../support/property.ts";

const ffmpeg = async (options: string) => (await jpegsOf(options))[0];
const usual = await ffmpeg("-pix_fmt yuvj420p -huffman default");
const CARRIED = { usual, bare: withoutTables(usual), wide: await libjpegOf("Y42B"), plain: await libjpegOf("I420") };
const BEYOND = {
  ownTables: await ffmpeg("-pix_fmt yuvj420p -huffman optimal"),
  tall422: await ffmpeg("-pix_fmt yuvj422p -huffman default"),
  full: await libjpegOf("Y444"),
  grey: await libjpegOf("GRAY8"),
};
const restarting = await ffmpeg("-pix_fmt yuvj420p -huffman default -threads 3 -thread_type slice -slices 3");
const ALL = [...Object.values(CARRIED), ...Object.values(BEYOND), restarting];

/** What comes out of a rule for each buffer. */
function sift(rule, buffers: Uint8Array[]) {
  return buffers.flatMap((bytes) => {
    const ruling = rule({ bytes: () => bytes });
    return ruling === "drop" ? [] : [ruling === "pass" ? bytes : ruling.bytes];
  });
}

Deno.test("a JPEG's size, and whether RTP can carry it, are read from the picture", async () => {
  for (const [name, jpeg] of Object.entries({ ...CARRIED, ...BEYOND, restarting })) {
    const formats = [];
    assert.deepEqual(sift(wholePictures((format) => formats.push(format)), [jpeg, jpeg]), [jpeg, jpeg], name);
    assert.deepEqual(formats, [{ width: 160, height: 120, beyondRtp: name in BEYOND }], name);
    assert.ok(await isSoundJpeg(jpeg), name);
  }
});

Deno.test("a damaged JPEG is found out, and is not taken for a new format", async () => {
  for (const [name, damage] of Object.entries(DAMAGE)) {
    let formats = 0;
    const passed = sift(wholePictures(() => formats++), [usual, damage(usual), usual]);
    assert.deepEqual([passed.length, formats], [name === "holed" ? 3 : 2, 1], name);
    assert.equal(await isSoundJpeg(damage(usual)), false, name);
  }
});

Deno.test("a JPEG that lacks only its end marker, or has bytes before its start, is mended", () => {
  for (const jpeg of ALL) {
    const buffers = [jpeg.slice(0, -2), concat([Uint8Array.of(13, 10), jpeg])];
    assert.deepEqual(sift(wholePictures(() => {}), buffers), [jpeg, jpeg]);
  }
});

Deno.test("the whole pictures of a stream come out, however it is cut up and wherever a scan breaks off", () => {
  const part = fc.tuple(fc.constantFrom(...ALL), fc.option(fc.integer({ min: 20, max: 600 })));
  check(
    fc.property(fc.array(part, { maxLength: 4 }), fc.integer({ min: 50, max: 9000 }), (parts, size) => {
      const stream = concat([...parts.map(([jpeg, lost]) => lost ? jpeg.slice(0, -lost) : jpeg), usual]);
      const buffers = [];
      for (let at = 0; at < stream.length; at += size) buffers.push(stream.slice(at, at + size));
      const whole = [...parts.filter(([, lost]) => !lost).map(([jpeg]) => jpeg), usual];
      assert.deepEqual(concat(sift(wholePicturesInStream(), buffers)), concat(whole));
    }),
    100,
  );
});

Deno.test("no change to a JPEG's bytes makes its readers throw, or keeps the next picture out", async () => {
  const change = fc.tuple(fc.oneof(fc.nat(700), fc.nat()), fc.oneof(fc.constant(0xff), fc.nat(255)));
  await check(fc.asyncProperty(fc.constantFrom(...ALL), fc.array(change), async (jpeg, changes) => {
    const changed = changes.reduce((bytes, [at, byte]) => bytes.with(at % bytes.length, byte), jpeg);
    assert.equal(typeof await isSoundJpeg(changed), "boolean");
    assert.equal(sift(wholePictures(() => {}), [changed, jpeg]).at(-1), jpeg);
    sift(wholePicturesInStream(), [changed, jpeg]);
  }));
});
