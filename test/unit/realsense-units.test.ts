import assert from "node:assert/strict";
import { findUnits, IdSuffixes, parseSource } from "../../plugins/realsense/units.ts";
import { groupNodes } from "../../plugins/v4l2/grouping.ts";
import type { NodeFacts } from "../../plugins/v4l2/scanner.ts";
import { CAMERA_ID } from "../../src/model/camera.ts";

const D435 = [["Z16 "], ["GREY", "UYVY", "Y8I ", "Y12I"], ["YUYV"]];

function camera(model: string, port: number, formats: string[][]): NodeFacts[] {
  const roles = { multiPlanar: false, output: false, memoryToMemory: false, metadata: false, touch: false };
  const names = { driver: "uvcvideo", card: model, bus: `usb-${port}` };
  return formats.map((fourccs, index) => ({
    path: `/dev/video${port}${index}`,
    usb: { directory: `/sys/usb1/1-${port}`, port: `usb-${port}`, model, serial: `S${port}` },
    capability: { ...names, ...roles, capture: true, mediaControlled: false },
    fourccs,
  }));
}

function views(nodes: NodeFacts[]): string[][] {
  return findUnits(nodes).map(({ views }) => views.map(({ name, node, fourcc }) => `${name} ${node.path} ${fourcc}`));
}

Deno.test("each RealSense has depth, and both infrared views from one node", () => {
  assert.deepEqual(views([...camera("Intel(R) RealSense(TM) 435", 2, D435), ...camera("RealSense", 1, [["Z16 "]])]), [
    ["depth /dev/video10 Z16 "],
    ["depth /dev/video20 Z16 ", "ir /dev/video21 Y8I ", "ir2 /dev/video21 Y8I "],
  ]);
});

Deno.test("a RealSense without Y8I has only the left infrared view", () => {
  assert.deepEqual(views(camera("RealSense", 1, [["GREY", "UYVY"]])), [["ir /dev/video10 GREY"]]);
});

Deno.test("the V4L2 plugin gets only the colour node of a RealSense, and keeps other grey cameras", () => {
  const other = camera("Mono Camera", 2, [["GREY"]]);
  const cameras = groupNodes([...camera("RealSense", 1, D435), ...other]);
  assert.deepEqual(cameras.map(({ nodes }) => nodes.map(({ path }) => path)), [["/dev/video12"], ["/dev/video20"]]);
  assert.deepEqual(views(other), []);
});

Deno.test("a source names a view and perhaps a camera, and anything else is refused with the choices", () => {
  assert.deepEqual(parseSource("realsense:depth"), { view: "depth", unit: undefined });
  assert.deepEqual(parseSource("realsense:ir2@usb-0000:00:14.0-2"), { view: "ir2", unit: "usb-0000:00:14.0-2" });
  for (const source of ["realsense:", "realsense:colour", "realsense:ir@", "realsense:toString"]) {
    assert.throws(() => parseSource(source), /expected realsense:depth, realsense:ir or realsense:ir2/);
  }
});

Deno.test("the first unit has the plain ids, and no unit is renamed when another leaves or it moves", () => {
  const [a, b] = [{ serial: "A", place: "usb-1" }, { serial: "B", place: "usb-2" }];
  const suffixes = new IdSuffixes();
  assert.deepEqual(suffixes.assign([a, b]), ["", "-b"]);
  assert.deepEqual(suffixes.assign([b]), ["-b"]);
  assert.deepEqual(suffixes.assign([{ ...b, place: "usb-3" }]), ["-b"]);
  assert.deepEqual(suffixes.assign([{ ...a, place: "usb-4" }, b]), ["", "-b"]);
});

Deno.test("units with no serial, the same one or a long one get valid ids of their own", () => {
  const serials = ["A", "A", "A", undefined, "Ü".repeat(9) + "x".repeat(99)];
  const assigned = new IdSuffixes().assign(serials.map((serial, index) => ({ serial, place: `usb-1.${index}` })));
  assert.deepEqual(assigned.slice(0, 4), ["", "-a", "-a-2", "-usb-1-3"]);
  assert.match(`rsdepth${assigned[4]}`, CAMERA_ID);
});
