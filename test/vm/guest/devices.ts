import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { eventually } from "./eventually.ts";
import { Background, FRAMES_VARIABLE, run } from "./processes.ts";

const USB_CAMERA = fileURLToPath(new URL("../rig/usb-camera.ts", import.meta.url));

/** Plugs in vivid's cameras, with these module options, until the result is disposed. */
export async function loadVivid(options: string[]): Promise<AsyncDisposable> {
  await run("modprobe", ["vivid", ...options]);
  return { [Symbol.asyncDispose]: async () => void await eventually(() => run("modprobe", ["-r", "vivid"])) };
}

export function v4l2Ctl(node: string, ...args: string[]): Promise<string> {
  return run("v4l2-ctl", ["-d", node, ...args]);
}

/** The values of controls, as v4l2-ctl names and prints them. */
export async function readControls(node: string, ...names: string[]): Promise<Record<string, string>> {
  const text = await v4l2Ctl(node, "--get-ctrl", names.join(","));
  return Object.fromEntries([...text.matchAll(/^(\w+): (.*)$/gm)].map(([, name, value]) => [name, value]));
}

/** The files of the USB cameras' frames that have an extension, in order. The folder `hd` has the large ones. */
export function usbFrames(extension: "jpg" | "h264", folder = "."): string[] {
  const directory = `${Deno.env.get(FRAMES_VARIABLE)}/${folder}`;
  return names(directory).filter((name) => name.endsWith(extension)).sort().map((name) => `${directory}/${name}`);
}

/** The USB cameras' clip as one H.264 file. */
export async function usbClip(): Promise<string> {
  const file = await Deno.makeTempFile({ suffix: ".h264" });
  for (const frame of usbFrames("h264")) await Deno.writeFile(file, await Deno.readFile(frame), { append: true });
  return file;
}

function names(directory: string): string[] {
  try {
    return [...Deno.readDirSync(directory)].map(({ name }) => name);
  } catch (error) {
    if (error instanceof Deno.errors.NotFound) return [];
    throw error;
  }
}

/** A webcam on the kernel's `uvcvideo`. Each time that it is plugged in, it has forgotten its settings. */
export class UsbCamera implements AsyncDisposable {
  /** Its first capture node, as of the last time that it was plugged in. */
  node = "";
  #process: Background | undefined;
  #port = 0;

  /** `formats` are those of each capture node, as `rig/usb-camera.ts` takes them. */
  constructor(readonly serial: string, private readonly formats = "jpg+h264") {}

  /** Ports count from 1, as in ids. */
  async plug(port: number): Promise<void> {
    await run("modprobe", ["-a", "vhci-hcd", "uvcvideo"]);
    this.#port = port;
    const args = [`${port - 1}`, this.serial, Deno.env.get(FRAMES_VARIABLE)!, this.formats];
    this.#process = new Background(Deno.execPath(), ["run", "-A", "--no-check", USB_CAMERA, ...args], "USB camera");
    this.node = await eventually(() => {
      const numbers = this.#nodes().map((name) => Number(name.replace("video", "")));
      // Each capture node has a metadata node after it.
      assert.equal(numbers.length, 2 * this.formats.split(",").length, "the camera's nodes have not appeared");
      return `/dev/video${Math.min(...numbers)}`;
    }, this.#process);
  }

  async unplug(): Promise<void> {
    if (!this.#process) return;
    await this.#process.stop();
    this.#process = undefined;
    await eventually(() => assert.ok(!names("/sys/bus/usb/devices").includes(`1-${this.#port}`), "it is still there"));
  }

  /** Unplugs it, does `meanwhile`, and plugs it into `port`, where it gets another node. */
  async replug(port: number, meanwhile: () => Promise<unknown>): Promise<void> {
    const before = this.node;
    // The kernel does not hand out a node's number again while someone has it open.
    using _held = await Deno.open(before);
    await this.unplug();
    await meanwhile();
    await this.plug(port);
    assert.notEqual(this.node, before);
  }

  /** It stays plugged in, but answers nothing, until `meanwhile` is done. */
  async freeze(meanwhile: () => Promise<unknown>): Promise<void> {
    this.#process!.kill("SIGSTOP");
    await meanwhile().finally(() => this.#process!.kill("SIGCONT"));
  }

  #nodes(): string[] {
    return names(`/sys/bus/usb/devices/1-${this.#port}:1.0/video4linux`);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.unplug();
  }
}
