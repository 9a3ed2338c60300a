// As much of MAVLink FTP as it takes to read the definition file. No path ever reaches the file system.
import { Buffer } from "node:buffer";
import { crc32 } from "../../base/bytes.ts";
import type { CameraComponent } from "../camera-component.ts";
import type { Identity } from "../wire/frame.ts";
import { common } from "../wire/dialect.ts";
import { encode, rawField } from "../wire/message.ts";

const { FileTransferProtocol } = common;

const OP = { none: 0, terminate: 1, reset: 2, list: 3, open: 4, read: 5, crc: 14, burst: 15, ack: 128, nak: 129 };
const READING_OPS = [OP.open, OP.read, OP.burst];
/** Create, write, remove, make and remove a folder, open to write, truncate, rename. */
const WRITING_OPS = [6, 7, 8, 9, 10, 11, 12, 13];
const ERROR = { size: 3, session: 4, end: 6, unknown: 7, protected: 9, notFound: 10 };
const HEADER_BYTES = 12;
const MAX_DATA_BYTES = 239;
const MAX_BURST_PACKETS = 64;
const MAX_CLIENTS = 16;

interface Packet {
  sequence: number;
  session: number;
  opcode: number;
  size: number;
  offset: number;
  data: Buffer;
}

/** The name of a camera's definition file. MAVSDK keeps downloads by name, and finds only those in no folder. */
export function definitionFileName(componentId: number): string {
  return `camera-${componentId}.xml`;
}

/** Serves the camera's definition file over MAVLink FTP. */
export function ftp(self: CameraComponent): void {
  const { component, setup } = self;
  const name = definitionFileName(component.id);
  const content = () => Buffer.from(self.description.definition.xml);
  /** One for each client, with the file as it was then. It has the request's number, since pymavlink picks its own. */
  const sessions = new Map<string, { number: number; file: Buffer }>();

  component.on(FileTransferProtocol, ({ targetComponent }, { peer, sender }, frame) => {
    const request = readPacket(rawField(FileTransferProtocol, frame, "payload"));
    if (request.opcode === OP.ack || request.opcode === OP.nak) return;
    const client = `${sender.system}/${sender.component}`;
    // MAVSDK takes the URI's `[;comp=100]` for a part of the path.
    const path = request.data.toString("latin1").split("\0")[0]!.replace(/^\/*(\[;comp=\d+\])?\/*/, "");
    const namesOurFile = (request.opcode === OP.open || request.opcode === OP.crc) && path === name;
    // A broadcast is most likely meant for the autopilot's files.
    if (targetComponent === 0 && !namesOurFile && !sessions.has(client)) return;
    const ack = (data?: Uint8Array) => component.send(peer, reply(sender, request, OP.ack, data));
    const nak = (error: number) => component.send(peer, reply(sender, request, OP.nak, Uint8Array.of(error)));
    const burstKey = `ftp ${client}`;
    const session = sessions.get(client);
    const file = session?.number === request.session ? session.file : undefined;

    if (READING_OPS.includes(request.opcode)) setup.definitionTurns.report(component.id, "reading");
    if (request.size > MAX_DATA_BYTES) return nak(ERROR.size);
    switch (request.opcode) {
      case OP.none:
        return ack();
      case OP.terminate:
      case OP.reset:
        if (sessions.delete(client)) setup.definitionTurns.report(component.id, "closed");
        component.sendBulk(peer, [], burstKey);
        return ack();
      case OP.list:
        if (path !== "" && path !== ".") return nak(ERROR.notFound);
        return request.offset > 0 ? nak(ERROR.end) : ack(Buffer.from(`F${name}\t${content().length}\0`));
      case OP.crc:
        return namesOurFile ? ack(uint32(mavlinkCrc(content()))) : nak(ERROR.notFound);
      case OP.open: {
        if (!namesOurFile) return nak(ERROR.notFound);
        const opened = content();
        sessions.delete(client);
        sessions.set(client, { number: request.session, file: opened });
        // QGroundControl never tries an open again, so the oldest session makes room.
        if (sessions.size > MAX_CLIENTS) sessions.delete(sessions.keys().next().value!);
        return ack(uint32(opened.length));
      }
      case OP.read:
      case OP.burst:
        if (!file) return nak(ERROR.session);
        if (request.offset >= file.length) return nak(ERROR.end);
        if (request.opcode === OP.burst) {
          const packets = burst(sender, request, file, () => setup.definitionTurns.report(component.id, "reading"));
          return component.sendBulk(peer, packets, burstKey);
        }
        return ack(file.subarray(request.offset, request.offset + (request.size || MAX_DATA_BYTES)));
      default:
        return nak(WRITING_OPS.includes(request.opcode) ? ERROR.protected : ERROR.unknown);
    }
  });
}

function* burst(to: Identity, request: Packet, file: Buffer, onPacket: () => void) {
  const size = request.size || MAX_DATA_BYTES;
  const count = Math.min(MAX_BURST_PACKETS, Math.ceil((file.length - request.offset) / size));
  for (let index = 0; index < count; index++) {
    const offset = request.offset + index * size;
    const part = { ...request, sequence: request.sequence + index, offset };
    onPacket();
    yield reply(to, part, OP.ack, file.subarray(offset, offset + size), index === count - 1);
  }
}

function readPacket(bytes: Buffer): Packet {
  const size = bytes[4]!;
  return {
    sequence: bytes.readUInt16LE(0),
    session: bytes[2]!,
    opcode: bytes[3]!,
    size,
    offset: bytes.readUInt32LE(8),
    data: bytes.subarray(HEADER_BYTES, HEADER_BYTES + size),
  };
}

function reply(to: Identity, request: Packet, opcode: number, data: Uint8Array = new Uint8Array(), endsBurst = false) {
  const payload = Buffer.alloc(HEADER_BYTES + data.length);
  payload.writeUInt16LE(request.sequence + 1 & 0xffff, 0);
  payload.set([request.session, opcode, data.length, request.opcode, Number(endsBurst)], 2);
  payload.writeUInt32LE(request.offset, 8);
  payload.set(data, HEADER_BYTES);
  return encode(FileTransferProtocol, { targetSystem: to.system, targetComponent: to.component, payload });
}

function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32LE(value);
  return bytes;
}

/** Unlike zlib's, MAVLink's starts from 0 and is not inverted at the end. */
function mavlinkCrc(bytes: Uint8Array): number {
  return ~crc32(bytes, ~0) >>> 0;
}
