/**
 * A USB webcam for the kernel's real `uvcvideo` driver: MJPEG and H.264 at 640x360 and 30 fps, with a few controls.
 * Starting it plugs the camera in; ending it unplugs it.
 *
 *     modprobe -a vhci-hcd uvcvideo
 *     deno run -A usb-camera.ts PORT SERIAL FRAMES [NODES]
 *
 * FRAMES is a directory from `make-frames`. NODES lists the formats of each capture node: the default `jpg+h264` is one
 * node with both, and `jpg,h264` has H.264 on a second node. `jpg-hd` and `h264-hd` add 1280x720 at 5 fps. An empty
 * SERIAL means that it has none.
 *
 * @module
 */
import { type ControlRequest, UsbipDevice } from "./usbip.ts";
import { answerControl } from "./uvc-controls.ts";
import { type Codec, descriptors, frameInterval, maxFrameBytes, type Size, sizesOf, u32 } from "./uvc-descriptors.ts";

const PAYLOAD_BYTES = 16384;
const PAYLOAD_HEADER = { bytes: 2, endOfFrame: 0x02, endOfHeader: 0x80 };
const CLASS_REQUEST = 0x20;
const [GET_STATUS, GET_DESCRIPTOR] = [0, 6];

interface Clip extends Size {
  images: Uint8Array[];
}

/** One streaming interface, which plays its clip in a loop. */
class Stream {
  /** The host's bulk requests that have no answer yet. */
  readonly waiting = new Set<number>();
  dueMs = 0;
  /** By format, then by size. */
  readonly #clips: Clip[][];
  #format = 1;
  #size = 1;
  #frame = 0;
  #offset = 0;

  constructor(clips: Clip[][]) {
    this.#clips = clips;
  }

  get #clip(): Clip {
    return this.#clips[this.#format - 1]![this.#size - 1]!;
  }

  /** Answers probe and commit, by which the host chooses a format. */
  negotiate({ data }: ControlRequest): number[] {
    if (!data) {
      const unused = Array<number>(10).fill(0);
      const limits = [...maxFrameBytes(this.#clip), ...u32(PAYLOAD_BYTES)];
      return [0, 0, this.#format, this.#size, ...frameInterval(this.#clip), ...unused, ...limits];
    }
    this.#format = Math.min(data[2] || 1, this.#clips.length);
    this.#size = Math.min(data[3] || 1, this.#clips[this.#format - 1]!.length);
    this.#frame = this.#offset = this.dueMs = 0;
    return [];
  }

  nextPayload(): Uint8Array {
    const { images, fps } = this.#clip;
    const image = images[this.#frame % images.length]!;
    const part = image.subarray(this.#offset, this.#offset + PAYLOAD_BYTES - PAYLOAD_HEADER.bytes);
    this.#offset += part.length;
    const last = this.#offset === image.length;
    const flags = PAYLOAD_HEADER.endOfHeader | this.#frame & 1 | (last ? PAYLOAD_HEADER.endOfFrame : 0);
    const payload = new Uint8Array(PAYLOAD_HEADER.bytes + part.length);
    payload.set([PAYLOAD_HEADER.bytes, flags]);
    payload.set(part, PAYLOAD_HEADER.bytes);
    if (last) {
      this.#frame++;
      this.#offset = 0;
      this.dueMs = Math.max(this.dueMs + 1000 / fps, performance.now());
    }
    return payload;
  }
}

function loadClips(codec: Codec): Clip[] {
  return sizesOf(codec).map((size) => {
    const folder = `${directory}/${size.folder}`;
    const names = [...Deno.readDirSync(folder)].map(({ name }) => name);
    const files = names.filter((name) => name.endsWith(codec.replace("-hd", ""))).sort();
    return { ...size, images: files.map((name) => Deno.readFileSync(`${folder}/${name}`)) };
  });
}

function answer(control: ControlRequest): number[] | undefined {
  const { requestType, request, value, index } = control;
  if (!(requestType & CLASS_REQUEST)) {
    return request === GET_DESCRIPTOR ? described[value] : request === GET_STATUS ? [0, 0] : [];
  }
  const interfaceNumber = index & 255;
  return interfaceNumber === 0 ? answerControl(control) : streams[interfaceNumber - 1]?.negotiate(control);
}

const [port, serial, directory, nodes = "jpg+h264"] = Deno.args;
if (directory === undefined) throw new Error("usage: usb-camera.ts PORT SERIAL FRAMES [NODES]");
const codecs = nodes.split(",").map((node) => node.split("+") as Codec[]);
const streams = codecs.map((formats) => new Stream(formats.map(loadClips)));
const described = descriptors(serial!, codecs);

const device = new UsbipDevice(Number(port));
for (let attached = true; attached;) {
  const [next] = streams.filter(({ waiting }) => waiting.size > 0).sort((a, b) => a.dueMs - b.dueMs);
  const request = device.receive(next ? Math.max(0, Math.ceil(next.dueMs - performance.now())) : -1);
  if (request?.kind === "detached") attached = false;
  else if (request?.kind === "control") device.answerControl(request, answer(request));
  else if (request?.kind === "bulk") streams[request.endpoint - 1]?.waiting.add(request.sequence);
  else if (request?.kind === "unlink") {
    device.answerUnlink(request.sequence, streams.some(({ waiting }) => waiting.delete(request.target)));
  } else if (next) {
    const [sequence] = next.waiting;
    next.waiting.delete(sequence!);
    device.answerBulk(sequence!, next.nextPayload());
  }
}
