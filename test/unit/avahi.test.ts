import assert from "node:assert/strict";
import { announcementsOf, nameAfter } from "../../src/avahi/announcements.ts";
import { socketPaths } from "../../src/avahi/bus.ts";
import { reachOf } from "../../src/avahi/reach.ts";

const bytes = (text) => new TextEncoder().encode(text).length;
const camera = { id: "front", name: "Front", state: "ready", device: { name: "Front" }, formats: [], aliases: [] };
const announce = (
  changes,
) => [...announcementsOf([{ ...camera, ...changes }], { rtsp: { port: 8554, protocol: 0 } }, "drone").values()];

Deno.test("TXT records stay within their limits, cut between characters and between sizes", () => {
  const sizes = Array.from({ length: 100 }, (_, step) => ({ width: 1000 + step, height: 720, fps: [] }));
  const [{ txt }] = announce({ name: "é".repeat(300), formats: Array(40).fill({ encoding: "jpeg", sizes }) });
  assert.ok(txt.every((record) => bytes(record) <= 255));
  assert.ok(bytes(txt.join(" ")) < 1300);
  assert.ok(txt.includes(`name=${"é".repeat(125)}`));
  assert.match(txt.at(-1), /^frame_size\[\d\]=MJPG\((\d{4}x720,){25}\d{4}x720\)$/);
});

Deno.test("a range of sizes is announced by its ends", () => {
  const sizes = [{ width: { min: 32, max: 640 }, height: { min: 16, max: 480 }, fps: [] }];
  const [{ txt }] = announce({ formats: [{ encoding: "raw", pixel_format: "I420", sizes }] });
  assert.equal(txt.at(-1), "frame_size[0]=YU12(640x480,32x16)");
});

Deno.test("a stream's other paths are tried before a number, and no name is too long", () => {
  const [udp] = announce({ aliases: ["video0"] });
  assert.deepEqual([0, 1, 2, 3].map((n) => nameAfter(n, udp)), ["/video0", "/front", "/video0?n=2", "/video0?n=3"]);
  for (const long of announce({ id: "x".repeat(64) })) {
    for (const collisions of [0, 1, 200]) assert.equal(bytes(nameAfter(collisions, long)), 63);
  }
});

Deno.test("a camera that cannot play is not announced", () => {
  for (const changes of [{ state: "offline" }, { state: "error" }, { state: "starting", device: null }]) {
    assert.deepEqual(announce(changes), []);
  }
});

Deno.test("a listener on loopback reaches nobody, however it is spelled", async () => {
  for (const host of ["127.0.0.1", "127.8.0.1", "::1", "0:0:0:0:0:0:0:1", "::ffff:127.0.0.1", "localhost"]) {
    assert.equal(await reachOf({ host, port: 1 }), undefined, host);
  }
});

Deno.test("the bus's address gives its socket files, or a clear error", () => {
  assert.deepEqual(socketPaths(undefined), ["/var/run/dbus/system_bus_socket"]);
  assert.deepEqual(socketPaths("unix:guid=1,path=/a%20b;tcp:port=1;unix:path=/c,guid=2"), ["/a b", "/c"]);
  for (const address of ["nonsense", "unix:path=%zz", "unix:abstract=bus"]) {
    assert.throws(() => socketPaths(address), /must be unix:path=FILE/);
  }
});
