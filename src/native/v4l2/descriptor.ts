import { errnoOf, messageOf } from "../../base/errors.ts";
import { permissionRemedy } from "../system/device-access.ts";
import { cString } from "../glib/memory.ts";
import { libcAsync } from "../system/symbols.ts";
import { O, STRUCT, VIDEO_MAJOR, VIDIOC } from "./layout.ts";
import { Struct } from "./struct.ts";

/** A failure of a V4L2 node. */
export class V4l2Error extends Error {
  override readonly name = "V4l2Error";
  /** The device is absent rather than broken. */
  readonly offline: boolean;
  /** The driver refused in the way that it does while someone else streams. It may have had another reason. */
  readonly busy: boolean;

  constructor(message: string, options: ErrorOptions & { offline?: boolean; busy?: boolean } = {}) {
    super(message, options);
    this.offline = options.offline ?? false;
    this.busy = options.busy ?? false;
  }
}

/** Owns the file descriptor of a V4L2 node. */
export class Descriptor implements AsyncDisposable {
  readonly path: string;
  readonly #fd: number;
  /** Ioctls take turns, so a device that hangs holds one thread, and closing can wait for the last. */
  #queue: Promise<unknown> = Promise.resolve();
  #closed: Promise<void> | undefined;

  private constructor(path: string, fd: number) {
    this.path = path;
    this.#fd = fd;
  }

  static async open(path: string): Promise<Descriptor> {
    // Merely opening another kind of device can act on it: a serial port resets some autopilots.
    await deviceNumber(path);
    const fd = await libcAsync().open(cString(path), O.RDWR | O.NONBLOCK | O.CLOEXEC);
    if (fd >= 0) return new Descriptor(path, fd);
    // The errno of that call is out of reach, so Deno opens the node again to learn the cause.
    try {
      (await Deno.open(path, { read: true, write: true })).close();
    } catch (cause) {
      throw await describeOpenFailure(path, cause);
    }
    throw new V4l2Error(`${path} was not ready to be opened`);
  }

  /** Tells whether the driver accepted the request. */
  async ioctl(request: number, argument: Struct): Promise<boolean> {
    return await this.use((fd) => libcAsync().ioctl(fd, BigInt(request), argument.bytes)) >= 0;
  }

  /** Lends the descriptor to a call, in its turn. */
  use<T>(call: (fd: number) => Promise<T>): Promise<T> {
    const result = this.#queue.then(() => {
      if (this.#closed) throw new V4l2Error(`${this.path} is closed`);
      return call(this.#fd);
    });
    this.#queue = result.catch(() => {});
    return result;
  }

  /** Every driver answers QUERYCAP for as long as its device is there. */
  present(): Promise<boolean> {
    return this.ioctl(VIDIOC.QUERYCAP, new Struct(STRUCT.v4l2_capability.sizeof));
  }

  /** An unplug fails every ioctl, so it looks like the end of a list or a refusal until this is asked. */
  async assertPresent(): Promise<void> {
    if (!await this.present()) throw new V4l2Error(`${this.path} was unplugged`, { offline: true });
  }

  /** Gives the answers to a request for index 0, 1, ... until the driver refuses one, at most `limit` of them. */
  async enumerate(request: number, limit: number, ask: (index: number) => Struct): Promise<Struct[]> {
    const answers: Struct[] = [];
    for (let index = 0; index < limit; index++) {
      const argument = ask(index);
      if (!await this.ioctl(request, argument)) break;
      answers.push(argument);
    }
    return answers;
  }

  [Symbol.asyncDispose](): Promise<void> {
    this.#closed ??= this.#queue.then(async () => {
      await libcAsync().close(this.#fd);
    });
    return this.#closed;
  }
}

/** The `MAJOR:MINOR` of a V4L2 node, as `/sys/dev/char` names it. Throws if the path is anything else. */
export async function deviceNumber(path: string): Promise<string> {
  let info: Deno.FileInfo;
  try {
    info = await Deno.stat(path);
  } catch (cause) {
    throw await describeOpenFailure(path, cause);
  }
  const rdev = info.rdev ?? 0;
  if (!info.isCharDevice || (rdev >>> 8 & 0xfff) !== VIDEO_MAJOR) {
    throw new V4l2Error(`${path} is not a V4L2 device; expected a node such as /dev/video0`);
  }
  return `${VIDEO_MAJOR}:${rdev & 0xff | rdev >>> 12 & 0xfff00}`;
}

async function describeOpenFailure(path: string, cause: unknown): Promise<V4l2Error> {
  // ENXIO and ENODEV: the node has outlived its device, as it does in a container.
  if (["ENOENT", "ENXIO", "ENODEV"].includes(errnoOf(cause) ?? "")) {
    return new V4l2Error(`${path} is not there; is the camera plugged in?`, { cause, offline: true });
  }
  if (cause instanceof Deno.errors.PermissionDenied) {
    return new V4l2Error(`no permission to open ${path}; ${await permissionRemedy(path, "video")}`, { cause });
  }
  return new V4l2Error(`cannot open ${path}: ${messageOf(cause)}`, { cause, busy: errnoOf(cause) === "EBUSY" });
}
