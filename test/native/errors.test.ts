import assert from "node:assert/strict";
import { listenError } from "../../src/base/address.ts";
import { errnoOf } from "../../src/base/errors.ts";
import { DiskOperations } from "../../src/capture/media/operations.ts";
import { Place } from "../../src/capture/media/place.ts";
import { library } from "../../src/native/library.ts";
import * as native from "../../src/native/mod.ts";
import { failureText } from "../../src/pipeline/lifetime.ts";
import { tempFolder } from "../support/process.ts";

await native.startGstreamer();

async function failureOf(description: string) {
  await using pipeline = await native.Pipeline.parse(`${description} ! fakesink`);
  await pipeline.setState("playing").catch(() => {});
  return await pipeline.ended;
}

Deno.test("an element's error has its domain, its code and its flow", async () => {
  const missing = await failureOf("filesrc location=/nonexistent");
  assert.deepEqual(
    [missing.domain, missing.code, missing.kind, missing.sourceType, missing.hasStockMessage, missing.flow],
    ["gst-resource-error-quark", 3, "resource/not-found", "GstFileSrc", true, undefined],
  );
  assert.equal(native.NativeError.behind(new Error("wrapped", { cause: missing })), missing);
  const mismatch = await failureOf("fakesrc ! videoconvert");
  assert.deepEqual([mismatch.kind, mismatch.flow], ["stream/failed", "not-negotiated"]);
  assert.match(failureText(mismatch), /could not agree on a format/);
  await assert.rejects(native.Pipeline.parse("audiotestsrc ! videoconvert"), { kind: "parse/link" });
});

Deno.test("a full disk is known by its code, whether Deno or GStreamer met it", async () => {
  await using pipeline = await native.Pipeline.parse("videotestsrc ! filesink location=/dev/full");
  await pipeline.setState("playing");
  const denos = await Deno.writeTextFile("/dev/full", "x").catch((error) => error);
  const disk = new Place("/media", new DiskOperations());
  for (const error of [await pipeline.ended, denos]) assert.match(disk.explain(error).message, /is full$/);
  assert.match(disk.explain(new Error("cannot open /read-only/quota")).message, /failed: /);
});

Deno.test("a system call's failure is named even where Deno gives it no code", async () => {
  await using folder = await tempFolder();
  using socket = Deno.listen({ transport: "unix", path: `${folder.path}/socket` });
  assert.equal(errnoOf(await Deno.open(socket.addr.path).catch((error) => error)), "ENXIO");
  const circle = new Error("its own cause");
  circle.cause = circle;
  assert.equal(errnoOf(circle), undefined);
});

Deno.test("the RTSP server tells why it cannot listen", async () => {
  using taken = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  for (const [host, problem] of [["127.0.0.1", /is in use/], ["192.0.2.1", /not an address of this machine/]]) {
    const address = { host, port: taken.addr.port };
    const error = await native.RtspServer.start({ ...address, maxThreads: 1, plan: () => 404 }).catch((it) => it);
    assert.match(listenError("rtsp", address, error).message, problem);
  }
});

Deno.test("a library that lacks a symbol is told from one that is not there", () => {
  const table = { no_such_symbol: { type: "pointer" } };
  assert.throws(library("libc.so.6", "libc6", table), /a recent enough libc/);
  assert.throws(library("libabsent.so.1", "absent", table), /: libabsent.so.1 is not installed/);
});
