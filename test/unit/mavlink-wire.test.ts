import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { MAX_BULK_JOBS, MAX_QUEUED, Outbox } from "../../src/mavlink/links/outbox.ts";
import { makeFrame } from "../../src/mavlink/wire/frame.ts";
import { text } from "../../src/mavlink/wire/message.ts";
import { Signing } from "../../src/mavlink/wire/signing.ts";
import { splitDatagram, Splitter } from "../../src/mavlink/wire/splitter.ts";
import { pack, sha256, signingTime, unpack } from "../support/mavlink-codec.ts";
import { eventually } from "../support/mavlink-station.ts";

/** The same numbers on every run. */
function seeded(seed) {
  return (below) => (seed = Math.imul(seed, 1664525) + 1013904223 >>> 0, Math.floor(seed / 2 ** 32 * below));
}

const frameOf = (bytes) => splitDatagram(bytes, () => {})[0];

Deno.test("all of 2000 frames survive noise, cut frames and unknown messages, however the bytes arrive", () => {
  const random = seeded(1);
  const sign = { key: sha256("key"), time: 5 };
  const parts = [];
  for (let index = 0; index < 2000; index++) {
    const long = pack("FILE_TRANSFER_PROTOCOL", { payload: Buffer.alloc(1 + random(251), 7) }, { sign });
    parts.push(
      [
        Buffer.from(Array.from({ length: 20 }, () => [0xfd, 0xfe, 0, random(256)][random(4)])),
        long.subarray(0, random(long.length)),
        pack("SYSTEM_TIME", { time_boot_ms: 0xfdfefdfe }, { id: 54321 }).subarray(0, 10 + random(30)),
      ][random(3)],
      pack("HEARTBEAT", { custom_mode: index, type: 1 }, [{ version: 1 }, {}, { sign }][random(3)]),
    );
  }
  const bytes = Buffer.concat(parts);
  const splitter = new Splitter(() => {});
  const frames = [];
  for (let at = 0; at < bytes.length;) frames.push(...splitter.push(bytes.subarray(at, at += 1 + random(60))));
  frames.push(...splitter.flush());
  const numbers = frames.filter(({ id }) => id === 0).map(({ payload }) => Buffer.from(payload).readUInt32LE());
  assert.deepEqual(numbers, Array.from({ length: 2000 }, (_, index) => index));
});

Deno.test("a frame that arrives slowly is kept, and one inside another's payload is not taken", () => {
  const outer = pack("FILE_TRANSFER_PROTOCOL", { payload: Buffer.concat([pack("HEARTBEAT"), Buffer.of(1)]) });
  const splitter = new Splitter(() => {});
  assert.deepEqual([...splitter.push(outer.subarray(0, 12)), ...splitter.flush()], []);
  assert.deepEqual([...outer.subarray(12)].flatMap((byte) => splitter.push(Buffer.of(byte))).map(({ id }) => id), [
    110,
  ]);
});

Deno.test("noise does not pile up, and a frame with an unknown incompatibility flag is dropped", () => {
  const splitter = new Splitter(() => {});
  for (const byte of [0, 0xfd, 0xfe]) splitter.push(Buffer.alloc(20_000, byte));
  assert.ok(splitter.waitingBytes < 280);
  assert.equal(frameOf(pack("HEARTBEAT", {}, { flags: 2 })), undefined);
});

Deno.test("a signature that looks like the start of a frame does not delay the next one", () => {
  const splitter = new Splitter(() => {});
  for (let time = 0; time < 500; time++) {
    assert.equal(splitter.push(pack("HEARTBEAT", {}, { sign: { key: sha256("key"), time } })).length, 1);
  }
});

Deno.test("a payload of zeros keeps one byte", () => {
  const frame = makeFrame({ id: 77, payload: new Uint8Array(10) }, { system: 255, component: 190 }, 0, false);
  assert.deepEqual(Buffer.from(frame), pack("COMMAND_ACK"));
});

Deno.test("text is cut between characters, with room for a NUL", () => {
  assert.equal(Buffer.from(text("ééé", 6)).toString(), "éé");
});

Deno.test("signed times follow a sender that is ahead, and do not fall back after a crash", () => {
  const key = sha256("key");
  const signedAt = (signing) => {
    const frame = makeFrame({ id: 0, payload: new Uint8Array(9) }, { system: 1, component: 100 }, 0, true);
    signing.sign(frame, 0);
    return unpack(frame, key).messages[0].signedAt;
  };
  const signing = new Signing("key");
  const ahead = signingTime() + 1e12;
  assert.equal(signing.check(frameOf(pack("HEARTBEAT", {}, { sign: { key, time: ahead } }))), undefined);
  const stored = signing.state(true);
  const times = [signedAt(signing), signedAt(signing), signedAt(new Signing("key", stored))];
  assert.ok(ahead <= times[0] && times[0] < times[1] && times[1] < times[2]);
});

Deno.test("the table of signing senders is bounded without opening a way to replay", () => {
  const signing = new Signing("key");
  const from = (index, time) =>
    frameOf(pack("HEARTBEAT", {}, { system: index >> 8, component: index & 255, sign: { key: sha256("key"), time } }));
  const now = signingTime();
  for (let index = 0; index < 256; index++) assert.equal(signing.check(from(index, now)), undefined);
  assert.match(signing.check(from(256, now)), /limit is 256/);
  assert.equal(signing.check(from(0, now + 7_000_000)), undefined);
  assert.equal(signing.check(from(256, now + 7_000_000)), undefined);
  assert.match(signing.check(from(1, now)), /behind/);
});

Deno.test("a stalled peer's queues are bounded, and urgent items leave first", async () => {
  const { promise: stall, resolve } = Promise.withResolvers();
  const sent = [];
  let dropped = 0;
  const outbox = new Outbox(
    { bytesPerSecond: Infinity, bulkBytesPerSecond: Infinity },
    (item) => stall.then(() => sent.push(item)),
    { dropped: () => dropped++, failed: assert.ifError },
  );
  outbox.add("first", "ordinary");
  outbox.addBulk(["replaced"], 0);
  for (let key = 0; key < 100; key++) outbox.addBulk(["bulk"], key);
  for (let count = 0; count < 1000; count++) outbox.add("ordinary", "ordinary");
  outbox.add("urgent", "urgent");
  resolve();
  const expected = ["first", "urgent", ...Array(MAX_QUEUED).fill("ordinary"), ...Array(MAX_BULK_JOBS).fill("bulk")];
  await eventually("the queues to empty", () => sent.length === expected.length);
  assert.deepEqual([sent, dropped], [expected, 1100 - MAX_QUEUED - MAX_BULK_JOBS]);
});
