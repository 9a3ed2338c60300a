import assert from "node:assert/strict";
import { groupNodes, whySkipped } from "../../plugins/v4l2/grouping.ts";
import type { NodeFacts } from "../../plugins/v4l2/scanner.ts";
import type { Capability } from "../../src/native/v4l2/mod.ts";

function node(number: number, fourccs: string[], differences: Partial<Capability> = {}): NodeFacts {
  const roles = { multiPlanar: false, output: false, memoryToMemory: false, metadata: false, touch: false };
  const names = { driver: "driver", card: "Card", bus: "platform:card" };
  const capability = { ...names, ...roles, capture: true, mediaControlled: false, ...differences };
  return { path: `/dev/video${number}`, parent: "/sys/devices/platform/card", fourccs, capability };
}

function onUsb(port: number, facts: NodeFacts): NodeFacts {
  return { ...facts, usb: { directory: `/sys/usb1/1-${port}`, port: `usb-${port}`, model: "Webcam", serial: "A1" } };
}

function grouped(...nodes: NodeFacts[]): number[][] {
  return groupNodes(nodes).map((camera) => camera.nodes.map(({ path }) => Number(path.replace("/dev/video", ""))));
}

Deno.test("nodes that are no camera's are skipped, each with its reason", () => {
  const cases: [NodeFacts, RegExp][] = [
    [node(0, [], { capture: false, metadata: true }), /metadata/],
    [node(0, [], { capture: false, output: true }), /output/],
    [node(0, ["H264"], { memoryToMemory: true }), /codec/],
    [node(0, ["H264"], { output: true }), /codec/],
    [node(0, ["GREY"], { touch: true }), /touch/],
    [node(0, ["YUYV"], { mediaControlled: true }), /image processor/],
    [node(0, ["YUYV"], { driver: "bcm2835-isp" }), /image processor/],
    [node(0, ["RG10", "Z16 "]), /it has RG10, Z16/],
  ];
  for (const [facts, reason] of cases) assert.match(whySkipped(facts) ?? "not skipped", reason);
  assert.deepEqual(grouped(...cases.map(([facts]) => facts)), []);
});

Deno.test("a loopback device is a camera although it is an output too", () => {
  assert.deepEqual(grouped(node(0, ["YUYV"], { output: true, driver: "v4l2 loopback" })), [[0]]);
});

Deno.test("the capture nodes of one USB device are one camera, and those of its twin another", () => {
  const webcam = (port: number, first: number) =>
    [node(first, ["MJPG"]), node(first + 1, [], { capture: false, metadata: true }), node(first + 2, ["H264"])]
      .map((facts) => onUsb(port, facts));
  assert.deepEqual(grouped(...webcam(1, 0), ...webcam(2, 4)), [[0, 2], [4, 6]]);
});

Deno.test("nodes of one device with the very same formats are separate cameras", () => {
  assert.deepEqual(grouped(onUsb(1, node(0, ["YUYV"])), onUsb(1, node(2, ["YUYV"]))), [[0], [2]]);
});

Deno.test("a colour sensor comes before an infrared one", () => {
  assert.deepEqual(grouped(onUsb(1, node(0, ["GREY"])), onUsb(1, node(2, ["YUYV"]))), [[2, 0]]);
});

Deno.test("cameras of one platform device differ by their bus", () => {
  assert.deepEqual(grouped(node(0, ["YUYV"], { bus: "a" }), node(1, ["NV12"], { bus: "b" })), [[0], [1]]);
});

Deno.test("a USB camera that cannot be opened has the identity that it has when it can", () => {
  const identity = (facts: NodeFacts) => groupNodes([onUsb(1, facts)]).map(({ nodes: _, ...rest }) => rest);
  const expected = [{ model: "Webcam", serial: "A1", place: "usb-1" }];
  assert.deepEqual(identity(node(0, ["YUYV"])), expected);
  assert.deepEqual(identity({ path: "/dev/video0", fourccs: [], problem: "no permission" }), expected);
});

Deno.test("a node that cannot be opened is judged by its name", () => {
  const closed = (number: number, name: string) => ({ path: `/dev/video${number}`, name, fourccs: [] });
  assert.deepEqual(grouped(closed(0, "unicam-image"), closed(10, "bcm2835-codec-decode")), [[0]]);
});

Deno.test("one Rockchip sensor is one camera, with or without the image processor", () => {
  const named = (first: number, bus: string, names: string[]) =>
    names.map((name, index) => ({
      ...node(first + index, ["NV12", "UYVY"], { bus, card: name.startsWith("rkisp") ? name : "rkcif" }),
      name,
    }));
  const channels = [0, 1, 2, 3].flatMap((id) => [`stream_cif_mipi_id${id}`, `rkcif_scale_ch${id}`]);
  const paths = ["rkisp_mainpath", "rkisp_selfpath", "rkisp_fbcpath", "rkisp_iqtool", "rkisp_mainpath_4x4sampling"];
  const receiver = named(0, "platform:rkcif-mipi-lvds", channels);
  const first = [...receiver, ...named(11, "platform:rkisp0-vir0", paths)];
  const second = [...named(20, "platform:rkcif-mipi-lvds2", channels), ...named(31, "platform:rkisp1-vir1", paths)];
  assert.deepEqual(grouped(...first), [[11]]);
  assert.deepEqual(grouped(...first, ...second, onUsb(1, node(40, ["YUYV"]))), [[11], [31], [40]]);
  assert.deepEqual(grouped(...receiver), [[0]]);
  assert.deepEqual(grouped(...first.map((facts) => ({ ...facts, capability: undefined }))), [[11]]);
});
