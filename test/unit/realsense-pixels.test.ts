import assert from "node:assert/strict";
import { depthPainter, depthPalette, depthRows, viewPicker } from "../../plugins/realsense/pixels.ts";

const COLOURS = { "0,0,0": "black", "255,0,0": "red", "255,255,0": "yellow", "0,255,0": "green" };
const NAMES: Record<string, string> = { ...COLOURS, "0,255,255": "cyan", "0,0,255": "blue" };

function z16(...rows: number[][]) {
  return { data: new Uint8Array(new Uint16Array(rows.flat()).buffer), strideBytes: 2 * rows[0]!.length };
}

function named(pixels: Uint8Array): string[] {
  const colours = Array.from({ length: pixels.length / 4 }, (_, i) => `${pixels.subarray(4 * i, 4 * i + 3)}`);
  return colours.map((colour) => NAMES[colour] ?? colour);
}

function paint(near: number, far: number, depths: number[]): string[] {
  return named(depthPainter({ width: depths.length, height: 1 })(z16(depths), depthPalette(near, far)));
}

Deno.test("depth runs from red through yellow, green and cyan to blue over its range", () => {
  const colours = paint(1000, 5000, [1000, 1500, 2000, 3000, 4000, 5000]);
  assert.deepEqual(colours, ["red", "255,128,0", "yellow", "green", "cyan", "blue"]);
});

Deno.test("only a pixel with no data is black, and depths beyond the range have the colours of its ends", () => {
  assert.deepEqual(paint(1000, 5000, [0, 1, 65535]), ["black", "red", "blue"]);
});

Deno.test("a reversed range reverses the colours, and an empty one is a threshold", () => {
  assert.deepEqual(paint(5000, 1000, [0, 1000, 3000, 5000]), ["black", "blue", "green", "red"]);
  assert.deepEqual(paint(2000, 2000, [0, 1999, 2000, 2001]), ["black", "red", "red", "blue"]);
});

Deno.test("the driver's padding and the rows below the picture are not painted", () => {
  const pixels = depthPainter({ width: 1, height: 2 })(z16([1, 5], [9, 5], [5, 5]), depthPalette(1, 9));
  assert.deepEqual(named(pixels), ["red", "blue"]);
});

Deno.test("the left view is the first byte of each pair and the right one the second, in padded rows", () => {
  const frame = { data: new Uint8Array([1, 11, 2, 12, 99, 99, 3, 13, 4, 14, 99, 99]), strideBytes: 6 };
  assert.deepEqual([...viewPicker({ width: 2, height: 2 }, 0, 2)(frame)], [1, 2, 0, 0, 3, 4, 0, 0]);
  assert.deepEqual([...viewPicker({ width: 2, height: 2 }, 1, 2)(frame)], [11, 12, 0, 0, 13, 14, 0, 0]);
  assert.deepEqual([...viewPicker({ width: 4, height: 1 }, 0, 1)(frame)], [1, 11, 2, 12]);
});

Deno.test("a depth photo's rows keep all 16 bits, and are padded to 4 bytes", () => {
  const rows = depthRows(z16([0x1234, 7], [0xffff, 7], [7, 7]), { width: 1, height: 2 });
  assert.deepEqual([...new Uint16Array(rows.buffer)], [0x1234, 0, 0xffff, 0]);
});
