import assert from "node:assert/strict";
import network from "../../plugins/network/mod.ts";
import { listenError } from "../../src/base/address.ts";
import { errnoOf } from "../../src/base/errors.ts";
import { MediaDisk } from "../../src/capture/media/disk.ts";
import { library } from "../../src/native/library.ts";
import * as native from "../../src/native/mod.ts";
import { failureText } from "../../src/pipeline/lifetime.ts";
import { freePort } from "../support/ports.ts";
import { tempFolder } from "../support/process.ts";

await native.startGstreamer();

async function failureOf(description: string) {
  await using pipeline = await native.Pipeline.parse(`${description} ! fakesink`);
  await pipeline.setState("playing").catch(() => {});
  return await pipeline.ended;
}

/** What the network plugin says of a source that fails. It is given no text to go by. */
async function explained(source: string) {
  const device = network({ native }).create(source, { options: {} });
  return device.explain("", await failureOf(device.video().description));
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
  const disk = new MediaDisk("/media", 0);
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

Deno.test("a network camera's failures are explained from the error alone", async () => {
  await using web = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    ({ url }) => new Response("<html>\r\n".repeat(50), { status: Number(url.slice(-3)) }),
  );
  const origin = `http://127.0.0.1:${web.addr.port}`;
  assert.match(await explained(`${origin}/401`), /refused the user name or password/);
  assert.match(await explained(`${origin}/404`), /has no video at that path/);
  assert.match(await explained(`${origin}/200`), /not with an MJPEG stream/);
  assert.match(await explained(`http://127.0.0.1:${freePort()}/`), /(no connection|cannot connect) to/);
  assert.match(await explained(`rtsp://127.0.0.1:${freePort()}/`), /cannot connect to/);
  await using rtsp = await native.RtspServer.start({ host: "127.0.0.1", port: 0, maxThreads: 1, plan: () => 404 });
  assert.match(await explained(`rtsp://127.0.0.1:${rtsp.port}/a`), /has no video at that path/);

  const port = freePort();
  await using holder = await native.Pipeline.parse(`udpsrc address=127.0.0.1 port=${port} reuse=false ! fakesink`);
  await holder.setState("playing");
  assert.match(await explained(`udp://127.0.0.1:${port}`), /another program or camera listens/);
  assert.match(await explained(`udp://192.0.2.1:${port}`), /is not this machine's/);
  const device = network({ native }).create(`udp://127.0.0.1:${port}`, { options: {} });
  assert.match(device.explain("", new native.NoFramesError(false, 1000)), /no keyframe has arrived/);
  assert.equal(device.explain("", new native.NoFramesError(true, 1000)), undefined);
});
