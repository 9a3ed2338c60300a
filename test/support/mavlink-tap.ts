// The other end of a link, for frames that the tests' codec cannot read: it keeps the bytes of each.
import { Buffer } from "node:buffer";
import { pack } from "./mavlink-codec.ts";
import { eventually, type Station } from "./mavlink-station.ts";

export const AUTOPILOT = { system: 1, component: 1 };
export const PILOT = { system: 255, component: 190 };
export const MAVSDK = { system: 245, component: 190 };

/** Makes a station keep whole frames in `frames`, each as `{ bytes, id, system, component }`, and not decode them. */
export function tap(station: Station) {
  const frames = [];
  let rest = Buffer.alloc(0);
  let sequence = 0;
  station.feed = (chunk) => {
    rest = Buffer.concat([rest, chunk]);
    while (rest.length >= 8) {
      const v2 = rest[0] === 0xfd;
      const length = rest[1] + (v2 ? 12 + 13 * (rest[2] & 1) : 8);
      if (rest.length < length) return;
      const [system, component] = rest.subarray(v2 ? 5 : 3);
      frames.push({ bytes: rest.subarray(0, length), id: v2 ? rest.readUIntLE(7, 3) : rest[5], system, component });
      rest = rest.subarray(length);
    }
  };
  const count = (bytes) => frames.filter((frame) => frame.bytes.equals(bytes)).length;
  return Object.assign(station, {
    frames,
    count,
    gets: (bytes) => eventually("a frame to arrive", () => count(bytes) > 0),
    /** Sends a frame that is like no other, and gives its bytes. */
    say(name, fields = {}, header = {}) {
      const bytes = station.frame(name, fields, { sequence: sequence++ & 255, ...header });
      station.write(bytes);
      return bytes;
    },
  });
}

/** Sends the heartbeat of an autopilot or a ground station, at once and then five times a second while it is `on`. */
export function beat(station: Station, who = { system: station.system, component: station.component }) {
  const kind = who.component === 1 ? { type: 2, autopilot: 3 } : { type: 6, autopilot: 8 };
  const heart = {
    on: true,
    beats: 0,
    /** Waits for so many of its periods, whether it is on or not. */
    async periods(count) {
      const target = heart.beats + count;
      await eventually("heartbeats", () => heart.beats >= target);
    },
    [Symbol.dispose]: () => clearInterval(timer),
  };
  const send = () => {
    const fields = { ...kind, custom_mode: heart.beats++, mavlink_version: 3 };
    if (heart.on) station.write(station.key ? station.frame("HEARTBEAT", fields, who) : pack("HEARTBEAT", fields, who));
  };
  const timer = setInterval(send, 200);
  send();
  return heart;
}
