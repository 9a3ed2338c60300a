import assert from "node:assert/strict";
import { CameraIds } from "../../plugins/v4l2/ids.ts";
import { CAMERA_ID } from "../../src/model/camera.ts";

const webcam = (port: number, serial?: string) => ({ model: "HD Pro C920", serial, place: `usb-xhci-${port}` });
const fresh = (...cameras: Parameters<CameraIds["assign"]>[0]) => new CameraIds().assign(cameras);

Deno.test("a camera's id is its model and serial, else its model and port", () => {
  assert.deepEqual(fresh(webcam(1, "AB12"), webcam(2)), ["hd-pro-c920-ab12", "hd-pro-c920-usb-xhci-2"]);
});

Deno.test("a platform device's id does not repeat its name", () => {
  assert.deepEqual(fresh({ model: "vivid", place: "platform:vivid-000" }), ["vivid-000"]);
});

Deno.test("cameras with serials keep their ids when they swap ports", () => {
  const ids = new CameraIds();
  const before = ids.assign([webcam(1, "A"), webcam(2, "B")]);
  assert.deepEqual(ids.assign([webcam(2, "A"), webcam(1, "B")]), before);
});

Deno.test("twins with one serial get the same ids in whichever order their nodes are numbered", () => {
  const expected = ["hd-pro-c920-a", "hd-pro-c920-a-usb-xhci-2"];
  assert.deepEqual(fresh(webcam(1, "A"), webcam(2, "A")), expected);
  assert.deepEqual(fresh(webcam(2, "A"), webcam(1, "A")), expected.toReversed());
});

Deno.test("a twin's coming and going renames nobody", () => {
  const ids = new CameraIds();
  const [first] = ids.assign([webcam(2, "A")]);
  const both = ids.assign([webcam(1, "A"), webcam(2, "A")]);
  assert.equal(both[1], first);
  assert.deepEqual(ids.assign([webcam(1, "A")]), [both[0]]);
  assert.deepEqual(ids.assign([]), []);
  assert.deepEqual(ids.assign([webcam(1, "A"), webcam(2, "A")]), both);
});

Deno.test("a camera that has moved keeps its id when a twin takes its former port", () => {
  const ids = new CameraIds();
  const [id] = ids.assign([webcam(1, "A")]);
  assert.deepEqual(ids.assign([webcam(2, "A")]), [id]);
  assert.deepEqual(ids.assign([webcam(1, "A"), webcam(2, "A")]), ["hd-pro-c920-a-usb-xhci-1", id]);
});

Deno.test("the sensors of one device are numbered", () => {
  assert.deepEqual(fresh(webcam(1, "A"), webcam(1, "A")), ["hd-pro-c920-a", "hd-pro-c920-a-2"]);
});

Deno.test("ids are valid and distinct whatever the firmware calls itself", () => {
  const texts = ["", "-", "摄像头", "../..", "a b", "a-b", "x".repeat(200), `${"x".repeat(200)}y`];
  const ids = fresh(...texts.flatMap((model) => texts.map((serial) => ({ model, serial, place: "usb-1" }))));
  for (const id of ids) assert.match(id, CAMERA_ID);
  assert.equal(new Set(ids).size, texts.length ** 2);
});
