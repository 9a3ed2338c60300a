import { createSocket, type Socket } from "node:dgram";
import type { Mavlink } from "../../src/model/mavlink.ts";
import type { MessageType } from "../../src/mavlink/wire/dialect.ts";
import { type Identity, makeFrame } from "../../src/mavlink/wire/frame.ts";
import { decode, encode, type Fields } from "../../src/mavlink/wire/message.ts";
import { Splitter } from "../../src/mavlink/wire/splitter.ts";
import { call } from "./rest.ts";
import type { Server } from "./servers/server.ts";

/** Of the product's UDP link, once that is open. */
export function mavlinkPort(server: Server): Promise<number> {
  return server.process.waitFor("MAVLink port", async () => {
    return (await call<Mavlink>(server, "GET", "/api/v1/mavlink")).links[0]?.local_port ?? undefined;
  });
}

/** A ground station or an autopilot, on the product's UDP link. */
export class MavlinkPeer implements Disposable {
  readonly #socket: Socket = createSocket("udp4").bind(0, "127.0.0.1");
  #sequence = 0;
  #closed = false;

  private constructor(private readonly port: number, private readonly identity: Identity) {}

  static async connect(server: Server, identity: Identity): Promise<MavlinkPeer> {
    return new MavlinkPeer(await mavlinkPort(server), identity);
  }

  send<T extends object>(type: MessageType<T>, fields: Fields<T>): void {
    const frame = makeFrame(encode(type, fields), this.identity, this.#sequence++, false);
    if (!this.#closed) this.#socket.send(frame, this.port, "127.0.0.1");
  }

  on<T extends object>(type: MessageType<T>, listener: (message: T) => void): void {
    this.#socket.on("message", (bytes) => {
      for (const frame of new Splitter(() => {}).push(bytes)) {
        if (frame.id === type.MSG_ID) listener(decode(type, frame));
      }
    });
  }

  [Symbol.dispose](): void {
    this.#closed = true;
    this.#socket.close();
  }
}
