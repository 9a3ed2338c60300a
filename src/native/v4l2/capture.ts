import { libcAsync } from "../system/symbols.ts";
import { CONSTANT, STRUCT, VIDIOC } from "./capture-layout.ts";
import { Descriptor, V4l2Error } from "./descriptor.ts";
import { fourccToNumber } from "./formats.ts";
import { BUF_TYPE } from "./layout.ts";
import { Struct } from "./struct.ts";

const BUFFERS = 4;
/** Closing waits for the poll in flight. */
const POLL_MS = 100;
const MAP_FAILED = 2n ** 64n - 1n;
const INT_BYTES = 4;

/** An uncompressed format with one plane, and one of the sizes and rates that the node lists for it. */
export interface CaptureFormat {
  fourcc: string;
  width: number;
  height: number;
  /** @default the node's present rate */
  fps?: number;
}

/** A copy of one whole frame. */
export interface CapturedFrame {
  data: Uint8Array<ArrayBuffer>;
  /** From one row to the next. */
  strideBytes: number;
  /** On the clock of `monotonicNs`, if the driver uses that one. */
  timeNs?: bigint;
}

/** Streams from a node into JavaScript, for the formats that `v4l2src` does not know. */
export class Capture implements AsyncDisposable {
  readonly #fd: Descriptor;
  readonly #maps: { address: Deno.PointerObject; length: number }[] = [];
  #strideBytes = 0;
  #frameBytes = 0;
  #closed: Promise<void> | undefined;

  private constructor(fd: Descriptor) {
    this.#fd = fd;
  }

  /** Takes the node for itself until it is disposed. */
  static async start(path: string, format: CaptureFormat): Promise<Capture> {
    await using starting = new AsyncDisposableStack();
    const capture = starting.use(new Capture(await Descriptor.open(path)));
    await capture.#setFormat(format);
    await capture.#mapBuffers();
    const type = new Struct(INT_BYTES).set32(0, BUF_TYPE.VIDEO_CAPTURE);
    await capture.#require(VIDIOC.STREAMON, type, "would not start; check its USB bandwidth, its power and dmesg");
    starting.move();
    return capture;
  }

  /** Waits a moment for a frame. Gives undefined if none came or it was damaged, and throws if no more can come. */
  async read(): Promise<CapturedFrame | undefined> {
    const ready = await this.#fd.use((fd) => {
      const at = STRUCT.pollfd;
      return libcAsync().poll(
        new Struct(at.sizeof).set32(at.fd, fd).set32(at.events, CONSTANT.POLLIN).bytes,
        1n,
        POLL_MS,
      );
    });
    if (ready <= 0) return undefined;
    const buffer = describeBuffer(0);
    await this.#require(VIDIOC.DQBUF, buffer, "broke off the video; check the cable, the power and dmesg");
    const frame = this.#copy(buffer);
    await this.#require(VIDIOC.QBUF, buffer, "would not take a buffer back");
    return frame;
  }

  /** Closing twice is harmless. */
  [Symbol.asyncDispose](): Promise<void> {
    this.#closed ??= (async () => {
      // The stream ends when the last mapping and the descriptor are gone.
      for (const { address, length } of this.#maps.splice(0)) await libcAsync().munmap(address, BigInt(length));
      await this.#fd[Symbol.asyncDispose]();
    })();
    return this.#closed;
  }

  async #setFormat({ fourcc, width, height, fps }: CaptureFormat): Promise<void> {
    const at = STRUCT.v4l2_format;
    const wanted = [
      [at["fmt.pix.width"], width],
      [at["fmt.pix.height"], height],
      [at["fmt.pix.pixelformat"], fourccToNumber(fourcc)],
    ] as const;
    const format = new Struct(at.sizeof).set32(at.type, BUF_TYPE.VIDEO_CAPTURE);
    for (const [offset, value] of wanted) format.set32(offset, value);
    const name = `${fourcc.trim()} at ${width}x${height}`;
    await this.#require(VIDIOC.S_FMT, format, `is busy, or will not deliver ${name}`, { busy: true });
    this.#strideBytes = format.u32(at["fmt.pix.bytesperline"]);
    this.#frameBytes = this.#strideBytes * height;
    // A driver answers a format that it lacks with another.
    if (this.#frameBytes === 0 || wanted.some(([offset, value]) => format.u32(offset) !== value)) {
      throw new V4l2Error(`${this.#fd.path} does not offer ${name} as rows of pixels`);
    }
    if (fps === undefined) return;
    const parm = STRUCT.v4l2_streamparm;
    const rate = new Struct(parm.sizeof).set32(parm.type, BUF_TYPE.VIDEO_CAPTURE)
      .set32(parm["parm.capture.timeperframe.numerator"], 1000)
      .set32(parm["parm.capture.timeperframe.denominator"], Math.round(1000 * fps));
    await this.#require(VIDIOC.S_PARM, rate, `will not deliver ${name} and ${fps} fps`);
  }

  async #mapBuffers(): Promise<void> {
    const at = STRUCT.v4l2_requestbuffers;
    const request = new Struct(at.sizeof).set32(at.count, BUFFERS).set32(at.type, BUF_TYPE.VIDEO_CAPTURE)
      .set32(at.memory, CONSTANT.V4L2_MEMORY_MMAP);
    await this.#require(VIDIOC.REQBUFS, request, "is busy, or has no memory for its frames", { busy: true });
    for (let index = 0; index < request.u32(at.count); index++) {
      const buffer = describeBuffer(index);
      await this.#require(VIDIOC.QUERYBUF, buffer, "does not tell where its buffers are");
      const length = buffer.u32(STRUCT.v4l2_buffer.length);
      const offset = BigInt(buffer.u32(STRUCT.v4l2_buffer["m.offset"]));
      const address = await this.#fd.use((fd) =>
        libcAsync().mmap(null, BigInt(length), CONSTANT.PROT_READ, CONSTANT.MAP_SHARED, fd, offset)
      );
      if (!address || BigInt.asUintN(64, Deno.UnsafePointer.value(address)) === MAP_FAILED) {
        throw new V4l2Error(`cannot map the buffers of ${this.#fd.path}`);
      }
      this.#maps.push({ address, length });
      await this.#require(VIDIOC.QBUF, buffer, "would not take a buffer");
    }
  }

  #copy(buffer: Struct): CapturedFrame | undefined {
    const at = STRUCT.v4l2_buffer;
    const map = this.#maps[buffer.u32(at.index)];
    const flags = buffer.u32(at.flags);
    if (!map || flags & CONSTANT.V4L2_BUF_FLAG_ERROR) return undefined;
    if (Math.min(map.length, buffer.u32(at.bytesused)) < this.#frameBytes) return undefined;
    const data = new Uint8Array(this.#frameBytes);
    Deno.UnsafePointerView.copyInto(map.address, data);
    const timeNs = flags & CONSTANT.V4L2_BUF_FLAG_TIMESTAMP_MONOTONIC
      ? buffer.i64(at["timestamp.tv_sec"]) * 1_000_000_000n + buffer.i64(at["timestamp.tv_usec"]) * 1000n
      : undefined;
    return { data, strideBytes: this.#strideBytes, timeNs };
  }

  async #require(request: number, argument: Struct, problem: string, { busy = false } = {}): Promise<void> {
    if (await this.#fd.ioctl(request, argument)) return;
    await this.#fd.assertPresent();
    throw new V4l2Error(`${this.#fd.path} ${problem}`, { busy });
  }
}

function describeBuffer(index: number): Struct {
  const at = STRUCT.v4l2_buffer;
  return new Struct(at.sizeof).set32(at.index, index).set32(at.type, BUF_TYPE.VIDEO_CAPTURE)
    .set32(at.memory, CONSTANT.V4L2_MEMORY_MMAP);
}
