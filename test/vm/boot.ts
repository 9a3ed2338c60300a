import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { FRAMES_VARIABLE, lines, run } from "./guest/processes.ts";
import type { Report } from "./guest/scenario.ts";

const BOOT_LIMIT_MS = 20 * 60_000;

const path = (relative: string) => fileURLToPath(new URL(relative, import.meta.url));

/**
 * Boots the VM once, runs the named files of `scenarios/` in it one after another, and reports each of their steps as
 * a step of `t`.
 */
export async function runInVm(t: Deno.TestContext, { udev }: { udev: boolean }, names: string[]): Promise<void> {
  await using stack = new AsyncDisposableStack();
  const directory = stack.adopt(await Deno.makeTempDir(), (made) => Deno.remove(made, { recursive: true }));
  const scenarios = names.map((name) => path(`scenarios/${name}.ts`));
  const env = {
    // A cache of its own: the guest must not read databases that the host is writing.
    DENO_DIR: `${directory}/deno`,
    DENO_NO_UPDATE_CHECK: "1",
    NO_COLOR: "1",
    V4L2_VM_UDEV: udev ? "1" : "0",
    V4L2_VM_VIVID: "",
  };
  // What is slow under emulation is done out here.
  const programs = ["guest/main.ts", "rig/usb-camera.ts", "../../src/cli/main.ts"].map(path);
  await run(Deno.execPath(), ["cache", "--no-check", ...programs, ...scenarios], env);
  await run(path("rig/make-frames"), [`${directory}/frames`]);

  const command = [Deno.execPath(), "run", "-A", "--no-check", path("guest/main.ts"), ...scenarios];
  await using vm = new Deno.Command(path("rig/v4l2-vm"), {
    args: ["env", `${FRAMES_VARIABLE}=${directory}/frames`, ...command],
    env,
    cwd: path("../.."),
    stdin: "null",
    stdout: "piped",
    stderr: "piped",
    signal: AbortSignal.timeout(BOOT_LIMIT_MS),
  }).spawn();
  const stderr = vm.stderr.text();
  const reports = lines(vm.stdout);
  let steps = 0;
  for await (const line of reports) {
    steps++;
    await t.step((JSON.parse(line) as Report).step, async () => {
      const { value } = await reports.next();
      const { failure } = value ? JSON.parse(value) as Report : { failure: "the VM ended during this step" };
      if (failure !== undefined) throw new Error(failure);
    });
  }
  assert.equal((await vm.status).code, 0, await stderr);
  assert.ok(steps > 0, "no step was run");
}
