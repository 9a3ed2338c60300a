// Faults of cameras as they really behave, and of their drivers.
import assert from "node:assert/strict";
import type { Scene } from "./faults.ts";

/** Longer than any call into a driver may take. */
const OVER_THE_LIMIT_S = 11;

/** Gives a cue to the driver of the isolated camera, and takes it back after `meanwhile`. */
async function cueVendor({ rig }: Scene, fault: string, meanwhile: () => Promise<unknown>) {
  await Deno.writeTextFile(rig.vendorCue, fault);
  await meanwhile();
  await Deno.writeTextFile(rig.vendorCue, "");
}

function failsWith({ rig }: Scene, reason: RegExp) {
  return rig.wait(`${reason}`, async () => reason.test((await rig.server.get("/cameras/vendor")).reason));
}

export function crashDriver(scene: Scene) {
  return cueVendor(scene, scene.random.pick(["segv", "abort"]), () => failsWith(scene, /its driver crashed/));
}

export function hangDriver(scene: Scene) {
  return cueVendor(scene, "hang", () => failsWith(scene, /no frame for|no first frame|its driver hung/));
}

/** Every other picture is cut short, which must cost no restart. */
export async function damageFrames(scene: Scene) {
  const { rig, random, flight } = scene;
  const restarts = async () => (await rig.server.get("/cameras/vendor")).restarts;
  const before = await restarts();
  await cueVendor(scene, "cut", async () => {
    await random.sleep(200, 1500);
    await flight.request("POST", "/cameras/vendor/photos");
  });
  assert.equal(await restarts(), before);
}

/** Forty requests meet a native call that hangs in the server's own process, at times for longer than its limit. */
export async function hangCall({ rig, random, brief }: Scene) {
  const { server, hungCue, wait } = rig;
  await Deno.writeTextFile(hungCue, `zoom ${brief || random.next() < 0.75 ? 1 : OVER_THE_LIMIT_S}`);
  const readings = Array.from({ length: 40 }, () => server.get("/cameras/stubborn/still"));
  await random.sleep(200, 500);
  await Deno.writeTextFile(hungCue, "");
  await Promise.all(readings);
  // A camera whose call has hung is opened in a process of its own. Ending that brings it back for the next time.
  await wait("the camera to be back in the server", async () => {
    const { state, isolated, device } = await server.get("/cameras/stubborn");
    if (state === "ready" && isolated && Number(device.serial) !== server.process.pid) {
      Deno.kill(Number(device.serial), "SIGKILL");
    }
    return state === "ready" && !isolated;
  });
}

/** The camera sends another size or rate for a while, without a word. */
export async function changeFormat({ rig, random, camera: id }: Scene) {
  await rig.cue("format", { id, format: random.pick([{ width: 176, height: 144 }, { fps: 10 }]) });
  await random.sleep(300, 2500);
  await rig.cue("format", { id, format: {} });
}
