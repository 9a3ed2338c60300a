import assert from "node:assert/strict";
import fc from "fast-check";
import { concat } from "../../src/base/bytes.ts";
import { Refusal } from "../../src/base/errors.ts";
import { DriverCalls } from "../../src/camera/driver-calls.ts";
import { framed, messagesOf } from "../../src/camera/isolation/channel.ts";
import { packError, unpackError } from "../../src/camera/isolation/wire-error.ts";
import { NativeError, NoFramesError } from "../../src/native/mod.ts";
import { check } from "../support/property.ts";

Deno.test("messages come out whole however the pipe cuts them up, and one that is cut short is left out", () =>
  check(fc.asyncProperty(
    fc.array(fc.uint8Array({ maxLength: 20 })),
    fc.array(fc.nat(200)),
    fc.nat(8),
    async (messages, cuts, tail) => {
      const bytes = concat([...messages.map(framed), framed(new Uint8Array(5)).subarray(0, tail)]);
      const edges = [0, ...cuts.sort((a, b) => a - b), Infinity];
      const chunks = edges.slice(1).map((end, index) => bytes.subarray(edges[index], end));
      assert.deepEqual(await Array.fromAsync(messagesOf(ReadableStream.from(chunks))), messages);
    },
  )));

Deno.test("a length that no message can have is refused", async () => {
  const messages = messagesOf(ReadableStream.from([Uint8Array.of(255, 255, 255, 255)]));
  await assert.rejects(Array.fromAsync(messages), /may have 1073741824 bytes; got one of 4294967295/);
});

Deno.test("an error crosses to another process with its class, its facts and its causes", () => {
  const cross = (error) => unpackError(structuredClone(packError(error)));
  const native = new NativeError("Unauthorized", "why", {
    kind: "resource/read",
    details: { "rtsp-status-code": 401 },
  });
  const refusal = cross(new Refusal("limit", "too many", { cause: native }));
  assert.ok(refusal instanceof Refusal);
  const { status, kind, detail, message } = NativeError.behind(refusal);
  assert.deepEqual(
    [refusal.kind, refusal.message, status, kind, detail, message],
    ["limit", "too many", 401, "resource/read", "why", "Unauthorized"],
  );
  const silence = cross(new NoFramesError(true, 3000));
  assert.deepEqual([silence instanceof NoFramesError, silence.begun, silence.message], [
    true,
    true,
    "no frame for 3 s",
  ]);
  assert.equal(cross(Object.assign(new Error("gone"), { offline: true })).offline, true);
  assert.deepEqual([cross("text").message, cross(undefined).message], ["text", "unknown error"]);
});

Deno.test("calls that hang take 3 threads for a camera and 16 in all, and those that wait can give up", async () => {
  const calls = new DriverCalls();
  const patience = new AbortController();
  const releases = [];
  const begun = [];
  const hang = (owner) =>
    calls.run(owner, () => {
      begun.push(owner);
      return new Promise((resolve) => releases.push(resolve));
    }, patience.signal);
  const cameras = Array.from({ length: 10 }, () => ({}));
  const all = cameras.flatMap((camera) => Array.from({ length: 5 }, () => hang(camera)));
  assert.deepEqual([begun.length, begun.filter((owner) => owner === cameras[0]).length], [16, 3]);
  releases[0]();
  await all[0];
  assert.equal(begun.length, 17, "one that returns makes room for one");
  patience.abort(new Error("closed"));
  releases.forEach((release) => release());
  const outcomes = await Promise.allSettled(all);
  assert.deepEqual([begun.length, outcomes.filter(({ status }) => status === "rejected").length], [17, 33]);
});
