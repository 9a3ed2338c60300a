// Run by mavlink-qgroundcontrol.test.ts inside a mount namespace of its own, where it makes a small disk.
import assert from "node:assert/strict";
import { serveTiny, TINY } from "./mavlink-autopilot.ts";
import { cString } from "./mavlink-codec.ts";
import { output } from "./process.ts";

const [dir] = Deno.args;
await output("mount", "-t", "tmpfs", "-o", "size=20m", "tmpfs", dir);
const cameras = { front: { source: TINY, mavlink: { component_id: 100 } }, rear: { source: TINY } };
const app = await serveTiny({}, { cameras, storage: { dir, reserve_mb: 10 } });
const station = await app.station();
const told = (words) => station.next("STATUSTEXT", ({ text }) => cString(text) === words);

assert.deepEqual([await station.command(2500), await station.command(2501), await station.command(2500)], [0, 0, 0]);
await told("Camera disk nearly full");
assert.deepEqual(station.untaken("STATUSTEXT"), []);
await Deno.writeFile(`${dir}/filler`, new Uint8Array(15e6));
await told("Camera front: recording stopped");
await told("Camera disk full");
assert.deepEqual(station.untaken("STATUSTEXT"), []);
await app.server[Symbol.asyncDispose]();
Deno.exit(0);
