// Visitors who change a camera's picture and overlays, so that its graph of stages is rebuilt under its viewers.
import assert from "node:assert/strict";
import type { Scene } from "./faults.ts";
import type { Random } from "./random.ts";
import { CAMERAS, WATCHED } from "./rig.ts";

const CHANGES = 5;
/** The cameras' smaller format, so that a crop fits whichever is in use. */
const FRAME = { width: 160, height: 120 };
const MIN_SIDE = 32;
const OVERLAYS = ["{time}", "{camera} {zoom}x\n{latitude} {longitude}", "plain", ""];

function anyCrop(random: Random) {
  const width = random.between(MIN_SIDE, FRAME.width);
  const height = random.between(MIN_SIDE, FRAME.height);
  return { x: random.between(0, FRAME.width - width), y: random.between(0, FRAME.height - height), width, height };
}

/** Makes some changes to a resource, and then the last one. The census compares graphs with nothing changed. */
async function changeAndRestore({ flight, random }: Scene, path: string, anyChange: () => object, restoring: object) {
  for (const change of [...Array.from({ length: CHANGES }, anyChange), restoring]) {
    const { status, body } = await flight.request("PATCH", path, change);
    assert.equal(status, 200, `PATCH ${path} ${JSON.stringify(change)}: ${body.detail}`);
    // Some changes come before the first frame of the one before.
    if (change !== restoring) await random.sleep(0, random.pick([30, 800]));
  }
}

/** A crop or a quarter turn changes the picture's size, so that a recording goes on in a new file. */
export function changePicture(scene: Scene) {
  const { random } = scene;
  const changes = [
    () => ({ zoom: random.pick([1, 1.5, 2, 3.7]) }),
    () => ({ flip: random.pick(["none", "horizontal", "vertical"]) }),
    () => ({ rotate: random.pick([0, 90, 180, 270]) }),
    () => ({ crop: random.pick([anyCrop(random), anyCrop(random), null]) }),
  ];
  const path = `/cameras/${random.pick(CAMERAS)}/picture`;
  return changeAndRestore(scene, path, () => random.pick(changes)(), {
    crop: null,
    zoom: null,
    rotate: null,
    flip: null,
  });
}

/** Changes a stream's overlay, while the camera that has no lasting recording makes one with an overlay of its own. */
export async function changeOverlay(scene: Scene) {
  const { flight, random } = scene;
  const anyOverlay = () => ({ overlay: random.pick(OVERLAYS) });
  const recording = `/cameras/${CAMERAS.find((camera) => !WATCHED.includes(camera))}/recording`;
  await flight.request("POST", recording, anyOverlay());
  await changeAndRestore(scene, `/cameras/${random.pick(CAMERAS)}/stream`, anyOverlay, { overlay: null });
  await flight.request("DELETE", recording);
}
