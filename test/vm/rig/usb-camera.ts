/**
 * A USB webcam for the kernel's real `uvcvideo` driver: MJPEG and H.264 at 640x360 and 30 fps, with one control.
 * Starting it plugs the camera in; ending it unplugs it.
 *
 *     modprobe -a vhci-hcd uvcvideo
 *     deno run -A usb-camera.ts PORT SERIAL FRAMES [NODES]
 *
 * FRAMES is a directory from `make-frames`. NODES lists the formats of each capture node: the default `jpg+h264` is one
 * node with both, and `jpg,h264` has H.264 on a second node. An empty SERIAL means that it has none.
 *
 * @module
 */
import { type ControlRequest, UsbipDevice } from "./usbip.ts";
import {
  type Codec,
  descriptors,
  FPS,
  FRAME_INTERVAL,
  MAX_FRAME_BYTES,
  PROCESSING_UNIT,
  u16,
  u32,
} from "./uvc-descriptors.ts";

const PAYLOAD_BYTES = 16384;
const PAYLOAD_HEADER = { bytes: 2, endOfFrame: 0x02, endOfHeader: 0x80 };
const CLASS_REQUEST = 0x20;
const [GET_STATUS, GET_DESCRIPTOR] = [0, 6];
const UVC = { SET_CUR: 1, GET_CUR: 0x81, GET_MIN: 0x82, GET_MAX: 0x83, GET_RES: 0x84, GET_INFO: 0x86, GET_DEF: 0x87 };

/** One streaming interface, which plays its clip in a loop. */
class Stream {
  /** The host's bulk requests that have no answer yet. */
  readonly waiting = new Set<number>();
  dueMs = 0;
  readonly #clips: Uint8Array[][];
  #format = 1;
  #frame = 0;
  #offset = 0;

  constructor(clips: Uint8Array[][]) {
    this.#clips = clips;
  }

  /** Answers probe and commit, by which the host chooses a format. */
  negotiate({ data }: ControlRequest): number[] {
    if (!data) {
      const unused = Array<number>(10).fill(0);
      return [0, 0, this.#format, 1, ...FRAME_INTERVAL, ...unused, ...MAX_FRAME_BYTES, ...u32(PAYLOAD_BYTES)];
    }
    this.#format = Math.min(data[2] || 1, this.#clips.length);
    this.#frame = this.#offset = this.dueMs = 0;
    return [];
  }

  nextPayload(): Uint8Array {
    const clip = this.#clips[this.#format - 1]!;
    const image = clip[this.#frame % clip.length]!;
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
      this.dueMs = Math.max(this.dueMs + 1000 / FPS, performance.now());
    }
    return payload;
  }
}

function loadClip(codec: Codec): Uint8Array[] {
  const names = [...Deno.readDirSync(directory!)].map(({ name }) => name).filter((name) => name.endsWith(codec));
  return names.sort().map((name) => Deno.readFileSync(`${directory}/${name}`));
}

function answer(control: ControlRequest): number[] | undefined {
  const { requestType, request, value, index, data } = control;
  if (!(requestType & CLASS_REQUEST)) {
    return request === GET_DESCRIPTOR ? described[value] : request === GET_STATUS ? [0, 0] : [];
  }
  if (index !== PROCESSING_UNIT << 8) return streams[index - 1]?.negotiate(control);
  if (request === UVC.SET_CUR && data) return brightness = [...data];
  return {
    [UVC.GET_CUR]: brightness,
    [UVC.GET_MIN]: u16(0),
    [UVC.GET_MAX]: u16(255),
    [UVC.GET_RES]: u16(1),
    [UVC.GET_INFO]: [3],
    [UVC.GET_DEF]: u16(128),
  }[request];
}

const [port, serial, directory, nodes = "jpg+h264"] = Deno.args;
if (directory === undefined) throw new Error("usage: usb-camera.ts PORT SERIAL FRAMES [NODES]");
const codecs = nodes.split(",").map((node) => node.split("+") as Codec[]);
const streams = codecs.map((formats) => new Stream(formats.map(loadClip)));
const described = descriptors(serial!, codecs);
let brightness = u16(128);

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
