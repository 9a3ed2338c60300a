import { type Control, type ControlValue, getControl, listControls, setControl } from "./controls.ts";
import { Descriptor, V4l2Error } from "./descriptor.ts";
import { type FrameSize, listFourccs, listFrameSizes } from "./formats.ts";
import { BUF_TYPE, CAP, IN_CAP, STRUCT, TEXT_LENGTH, VIDIOC } from "./layout.ts";
import { Struct } from "./struct.ts";

const MAX_INPUTS = 64;
const INT_BYTES = 4;

/** What a node is. Its roles are its own, not those of the whole device. */
export interface Capability {
  driver: string;
  card: string;
  bus: string;
  capture: boolean;
  multiPlanar: boolean;
  output: boolean;
  /** Converts frames that it is given, as a codec or a scaler does. */
  memoryToMemory: boolean;
  metadata: boolean;
  touch: boolean;
  /** Delivers nothing until a pipeline has been set up through the media controller. */
  mediaControlled: boolean;
}

/** A connector or sensor that a node can capture from. */
export interface Input {
  index: number;
  name: string;
  /** Its size and rate are those of a digital signal, such as HDMI. */
  hasTimings: boolean;
}

/** An open `/dev/videoN`. Holding it open does not keep anyone else from streaming. */
export class VideoNode implements AsyncDisposable {
  readonly capability: Capability;
  readonly #fd: Descriptor;

  private constructor(fd: Descriptor, capability: Capability) {
    this.#fd = fd;
    this.capability = capability;
  }

  /** Throws a {@link V4l2Error} that names the cause and its remedy. */
  static async open(path: string): Promise<VideoNode> {
    const fd = await Descriptor.open(path);
    const answer = new Struct(STRUCT.v4l2_capability.sizeof);
    if (await fd.ioctl(VIDIOC.QUERYCAP, answer)) return new VideoNode(fd, readCapability(answer));
    await fd[Symbol.asyncDispose]();
    throw new V4l2Error(`${path} does not answer as a video device; was it unplugged?`, { offline: true });
  }

  get path(): string {
    return this.#fd.path;
  }

  get #bufferType(): number {
    return this.capability.multiPlanar ? BUF_TYPE.VIDEO_CAPTURE_MPLANE : BUF_TYPE.VIDEO_CAPTURE;
  }

  /** False once the device has been unplugged, even if another has since taken its path. */
  present(): Promise<boolean> {
    return this.#fd.present();
  }

  /** The capture formats of the current input, as four-character codes. */
  fourccs(): Promise<string[]> {
    return listFourccs(this.#fd, this.#bufferType);
  }

  frameSizes(fourcc: string): Promise<FrameSize[]> {
    return listFrameSizes(this.#fd, this.#bufferType, fourcc);
  }

  controls(): Promise<Control[]> {
    return listControls(this.#fd);
  }

  /** Undefined if the control has no value, or the camera will not tell it. */
  getControl(control: Control): Promise<ControlValue | undefined> {
    return getControl(this.#fd, control);
  }

  setControl(control: Control, value: ControlValue): Promise<void> {
    return setControl(this.#fd, control, value);
  }

  async inputs(): Promise<Input[]> {
    const at = STRUCT.v4l2_input;
    const ask = (index: number) => new Struct(at.sizeof).set32(at.index, index);
    const answers = await this.#fd.enumerate(VIDIOC.ENUMINPUT, MAX_INPUTS, ask);
    await this.#fd.assertPresent();
    return answers.map((answer, index) => ({
      index,
      name: answer.label(at.name, TEXT_LENGTH.v4l2_input.name),
      hasTimings: (answer.u32(at.capabilities) & IN_CAP.DV_TIMINGS) !== 0,
    }));
  }

  /** The index of the current input, if the driver has inputs. */
  async currentInput(): Promise<number | undefined> {
    const index = new Struct(INT_BYTES);
    return await this.#fd.ioctl(VIDIOC.G_INPUT, index) ? index.u32(0) : undefined;
  }

  /** Tells whether the driver agreed, which it does not while someone is streaming. */
  async selectInput(index: number): Promise<boolean> {
    if (await this.#fd.ioctl(VIDIOC.S_INPUT, new Struct(INT_BYTES).set32(0, index))) return true;
    await this.#fd.assertPresent();
    return false;
  }

  /** Makes an input with timings follow its signal. Tells whether there was one to follow. */
  async adoptTimings(): Promise<boolean> {
    const timings = new Struct(STRUCT.v4l2_dv_timings.sizeof);
    return await this.#fd.ioctl(VIDIOC.QUERY_DV_TIMINGS, timings) && await this.#fd.ioctl(VIDIOC.S_DV_TIMINGS, timings);
  }

  /** Closes the node once the ioctl in flight has returned. Closing twice is harmless. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.#fd[Symbol.asyncDispose]();
  }
}

function readCapability(answer: Struct): Capability {
  const at = STRUCT.v4l2_capability;
  const text = (member: "driver" | "card" | "bus_info") =>
    answer.label(at[member], TEXT_LENGTH.v4l2_capability[member]);
  const flags = answer.u32(answer.u32(at.capabilities) & CAP.DEVICE_CAPS ? at.device_caps : at.capabilities);
  const has = (mask: number) => (flags & mask) !== 0;
  return {
    driver: text("driver"),
    card: text("card"),
    bus: text("bus_info"),
    capture: has(CAP.VIDEO_CAPTURE | CAP.VIDEO_CAPTURE_MPLANE),
    multiPlanar: has(CAP.VIDEO_CAPTURE_MPLANE),
    output: has(CAP.VIDEO_OUTPUT | CAP.VIDEO_OUTPUT_MPLANE),
    memoryToMemory: has(CAP.VIDEO_M2M | CAP.VIDEO_M2M_MPLANE),
    metadata: has(CAP.META_CAPTURE),
    touch: has(CAP.TOUCH),
    mediaControlled: has(CAP.IO_MC),
  };
}
