import assert from "node:assert/strict";
import { readImage } from "../../plugins/gazebo/image.ts";
import { idOf, topicOf } from "../../plugins/gazebo/names.ts";
import { advertisedTopic } from "../../plugins/gazebo/topics.ts";

/** Protobuf, for numbers and lengths below 128. */
function encode(fields) {
  return Object.entries(fields).flatMap(([field, value]) => {
    if (typeof value === "number") return [8 * field, value];
    const bytes = typeof value === "string" ? new TextEncoder().encode(value) : value;
    return [8 * field + 2, bytes.length, ...bytes];
  });
}

const image = (width, height, step, format, data) =>
  readImage(Uint8Array.from(encode({ 2: width, 3: height, 4: step, 5: data, 6: format })), "gz.msgs.Image", 10);

Deno.test("rows are repacked to multiples of four bytes", () => {
  assert.deepEqual([...image(1, 2, 5, 3, [1, 2, 3, 9, 9, 4, 5, 6]).pixels], [1, 2, 3, 0, 4, 5, 6, 0]);
});

Deno.test("depth is white when near, and black when far or unknown", () => {
  const { mode, pixels } = image(4, 1, 16, 13, new Uint8Array(Float32Array.of(2, 11, Infinity, NaN).buffer));
  assert.deepEqual([mode.pixel_format, ...pixels], ["GRAY8", 204, 0, 0, 0]);
});

Deno.test("an image that cannot be shown says why", () => {
  assert.throws(() => image(2, 2, 6, 3, [1, 2, 3]), /3 bytes in rows of 6 are too few for a 2x2 RGB_INT8 image/);
  assert.throws(() => image(0, 2, 0, 3, []), /1 to 8192 pixels on a side; got 0x2/);
  assert.throws(() => image(1, 1, 1, 15, [1]), /pixel format 15 is not supported; use one of L_INT8/);
  assert.throws(() => readImage(Uint8Array.of(42, 100, 1), "gz.msgs.Image", 10), /cut short/);
});

Deno.test("only a whole advertisement that is meant for this host names a topic", () => {
  const datagram = (scope) => {
    const body = encode({
      2: 10,
      4: 1,
      7: encode({ 1: "@/sim@/camera", 5: scope, 6: encode({ 2: "gz.msgs.Image" }) }),
    });
    return Uint8Array.of(body.length, 0, ...body);
  };
  assert.equal(advertisedTopic(datagram(2), "sim", false), "/camera");
  assert.equal(advertisedTopic(datagram(1), "sim", true), "/camera");
  assert.equal(advertisedTopic(datagram(1), "sim", false), undefined);
  for (let length = 0; length < datagram(2).length; length++) {
    const cut = datagram(2).slice(0, length).fill(length - 2, 0, 1);
    assert.equal(advertisedTopic(cut, "sim", true), undefined);
  }
});

Deno.test("each topic has an id of its own that is short and readable", () => {
  const long = (world) => `/world/${world}/model/x500_mono_cam_0/link/camera_link/sensor/imager/image`;
  const ids = ["/a/b", "/a-b", "/A/b", long("one"), long("two"), `/${"é".repeat(200)}`].map(idOf);
  assert.equal(new Set(ids).size, ids.length);
  for (const id of ids) assert.match(id, /^[a-z0-9_-]{1,62}$/);
  assert.match(ids[3], /^gazebo-x500_mono_cam_0-imager-image-[0-9a-f]{8}$/);
});

Deno.test("a source that is no topic is refused", () => {
  assert.equal(topicOf("gazebo:camera/"), "/camera");
  for (const topic of ["", "/", "a@b", "a//b", "a\0"]) assert.throws(() => topicOf(`gazebo:${topic}`), /a topic has/);
});
