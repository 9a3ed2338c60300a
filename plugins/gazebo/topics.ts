// The C interface cannot list topics. But every publisher multicasts its own once a second, so listening is enough.
import type { Socket } from "node:dgram";
import { IMAGE_TYPE } from "./image.ts";
import { absolute, chosenPartition, isName } from "./names.ts";
import { Fields } from "./protobuf.ts";

const DEFAULTS = { group: "239.255.0.7", port: "10317" };
const PROTOCOL_VERSION = 10;
const DISCOVERY = { version: 2, type: 4, publisher: 7 };
const PUBLISHER = { topic: 1, scope: 5, details: 6 };
const MESSAGE_TYPE_FIELD = 2;
const ADVERTISE = 1;
const SCOPE = { host: 1, all: 2 };

const HEARTBEAT_MS = 1000;
const SILENCE_MS = 5000;
const MAX_TOPICS = 64;

/** The image topic that a discovery datagram advertises to a subscriber in `partition`, if it does. */
export function advertisedTopic(datagram: Uint8Array, partition: string, fromThisHost: boolean): string | undefined {
  if (datagram[0]! + 256 * datagram[1]! !== datagram.length - 2) return undefined;
  try {
    const message = new Fields(datagram.subarray(2));
    if (message.number(DISCOVERY.version) !== PROTOCOL_VERSION || message.number(DISCOVERY.type) !== ADVERTISE) return;
    const publisher = message.message(DISCOVERY.publisher);
    const scope = publisher.number(PUBLISHER.scope);
    if (scope !== SCOPE.all && !(scope === SCOPE.host && fromThisHost)) return undefined;
    if (!IMAGE_TYPE.test(publisher.message(PUBLISHER.details).text(MESSAGE_TYPE_FIELD))) return undefined;
    const [, itsPartition, topic = ""] = /^@([^@]*)@(.*)$/.exec(publisher.text(PUBLISHER.topic)) ?? [];
    return itsPartition === absolute(partition) && isName(topic) ? absolute(topic) : undefined;
  } catch {
    return undefined;
  }
}

/** The image topics that are being advertised. It sends nothing. */
export class Topics implements Disposable {
  onChange: () => void = () => {};
  /** Settles after a heartbeat and a half, by when every publisher has advertised its topics. */
  readonly complete: Promise<void>;
  readonly #heardAtMs = new Map<string, number>();
  readonly #owned = new DisposableStack();
  #ownAddresses: string[] = [];

  /** @param variablePrefix `GZ` or `IGN`, so as to listen where the library does. */
  static async listen(variablePrefix: string): Promise<Topics> {
    const setting = (name: string) => Deno.env.get(`${variablePrefix}_${name}`) || undefined;
    const group = setting("DISCOVERY_MULTICAST_IP") ?? DEFAULTS.group;
    const port = setting("DISCOVERY_MSG_PORT") ?? DEFAULTS.port;
    if (!/^2(2[4-9]|3\d)(\.\d{1,3}){3}$/.test(group)) {
      throw new Error(`${variablePrefix}_DISCOVERY_MULTICAST_IP must be an IPv4 multicast address; got "${group}"`);
    }
    if (!/^[1-9]\d*$/.test(port) || Number(port) > 65535) {
      throw new Error(`${variablePrefix}_DISCOVERY_MSG_PORT must be from 1 to 65535; got "${port}"`);
    }
    const partition = chosenPartition() ?? `${Deno.hostname()}:${(await import("node:os")).userInfo().username}`;
    const socket = (await import("node:dgram")).createSocket({ type: "udp4", reuseAddr: true });
    // Bound to the group, it cannot take the unicast datagrams that are meant for the library's socket on this port.
    await new Promise<void>((resolve, reject) => socket.on("error", reject).bind(Number(port), group, resolve))
      .catch((cause) => {
        socket.close();
        throw new Error(`cannot listen for Gazebo on ${group}:${port}: ${cause.message}`, { cause });
      });
    return new Topics(socket, group, setting("IP"), partition);
  }

  private constructor(socket: Socket, group: string, onlyAddress: string | undefined, partition: string) {
    this.#owned.defer(() => socket.close());
    socket.on("message", (datagram, { address }) => {
      const topic = advertisedTopic(datagram, partition, this.#ownAddresses.includes(address));
      if (topic) this.#hear(topic);
    });
    // Interfaces come and go, so the group is joined again at every heartbeat.
    const join = () => {
      this.#ownAddresses = Deno.networkInterfaces().filter(({ family }) => family === "IPv4").map((it) => it.address);
      for (const address of onlyAddress ? [onlyAddress] : this.#ownAddresses) {
        try {
          socket.addMembership(group, address);
        } catch { /* It is a member already, or the interface has no multicast. */ }
      }
    };
    join();
    const tick = () => {
      join();
      this.#forgetSilent();
    };
    this.#owned.adopt(setInterval(tick, HEARTBEAT_MS), clearInterval);
    this.complete = new Promise((resolve) => {
      this.#owned.adopt(setTimeout(resolve, 1.5 * HEARTBEAT_MS), clearTimeout);
      this.#owned.defer(resolve);
    });
  }

  get names(): string[] {
    return [...this.#heardAtMs.keys()].sort();
  }

  [Symbol.dispose](): void {
    this.#owned.dispose();
  }

  #hear(topic: string): void {
    const known = this.#heardAtMs.has(topic);
    if (!known && this.#heardAtMs.size >= MAX_TOPICS) return;
    this.#heardAtMs.set(topic, performance.now());
    if (!known) this.onChange();
  }

  #forgetSilent(): void {
    for (const [topic, atMs] of this.#heardAtMs) {
      if (performance.now() - atMs < SILENCE_MS) continue;
      this.#heardAtMs.delete(topic);
      this.onChange();
    }
  }
}
