import assert from "node:assert/strict";
import {
  Bin,
  Caps,
  describeElement,
  ElementFactory,
  FrameQueue,
  Inlet,
  Outlet,
  Pipeline,
  startGstreamer,
} from "../../src/native/mod.ts";
import { buildPlugin } from "../support/gstreamer-plugin.ts";
import { output, run } from "../support/process.ts";
import { fixture } from "../support/server.ts";
import { until } from "../support/wait.ts";

await startGstreamer();

async function make(name: string, properties = {}) {
  using factory = ElementFactory.require(name);
  return await factory.create(properties);
}

Deno.test("a factory's metadata is what gst-inspect-1.0 shows", async () => {
  using factory = ElementFactory.require("x264enc");
  const shown = await output("gst-inspect-1.0", "x264enc");
  assert.equal(factory.metadata["long-name"], /Long-name +(.*)/.exec(shown)![1]);
  assert.equal(factory.rank, Number(/Rank .*\((\d+)\)/.exec(shown)![1]));
  assert.deepEqual([factory.handles("src", "video/x-h264"), factory.handles("sink", "video/x-h264")], [true, false]);
  assert.equal(ElementFactory.find("nosuchelement"), undefined);
});

Deno.test("properties of each type are set and read, and wrong ones are refused", async () => {
  const properties = { name: "a", "is-live": true, "num-buffers": 5, "timestamp-offset": 2 ** 40, pattern: "ball" };
  const element = await make("videotestsrc", properties);
  for (const [name, value] of Object.entries(properties)) {
    if (name === "pattern") assert.match(String(element.get(name)), /ball/i);
    else assert.equal(element.get(name), value);
  }
  assert.throws(() => element.set({ pattern: "tartan" }), /"tartan" is not a valid value for "pattern" of a/);
  assert.throws(() => element.set({ "num-buffers": -5 }), /not a valid value/);
  assert.throws(() => element.getStructure("num-buffers"), /"num-buffers" of a is not a structure/);
  assert.throws(() => element.get("colour"), /a has no readable property "colour"/);
  element[Symbol.dispose]();
  element[Symbol.dispose]();
  assert.throws(() => element.name, /disposed/);
});

Deno.test("elements are put in bins, linked, and taken through the four states to their end", async () => {
  await using pipeline = Pipeline.create("p");
  using bin = Bin.create("b");
  using source = await make("videotestsrc", { "num-buffers": 3 });
  using sink = await make("fakesink", { async: false });
  using audio = await make("audioconvert");
  bin.add(source, sink, audio);
  pipeline.add(bin);
  await assert.rejects(source.link(audio), /share no format/);
  bin.remove(audio);
  await source.link(sink);
  assert.equal(source.state, "null");
  for (const state of ["ready", "paused", "playing"] as const) {
    await pipeline.setState(state);
    assert.equal(source.state, state);
  }
  assert.equal(await pipeline.ended, undefined);
});

Deno.test("a failed start throws the element's own error", async () => {
  await using pipeline = await Pipeline.parse("filesrc location=/nonexistent ! fakesink");
  await assert.rejects(pipeline.setState("playing"), { name: "NativeError", detail: /No such file/ });
});

Deno.test("text stays text in a description", async () => {
  for (const location of ['a" ! fakesink name="b', "back\\slash\\", "it's (ü) ; ! a=b", " ", "line\nbreak"]) {
    await using pipeline = await Pipeline.parse(describeElement("filesrc", { name: "file", location }));
    using element = pipeline.element("file");
    assert.equal(element.get("location"), location);
  }
});

Deno.test("caps are parsed, compared and measured", () => {
  using fixed = Caps.parse("video/x-raw,format=RGB,width=5,height=2,framerate=30/1");
  using range = Caps.parse("video/x-raw,width=[1,10]");
  assert.deepEqual([fixed.fixed, range.fixed, fixed.intersects(range), fixed.frameBytes], [true, false, true, 32]);
  assert.deepEqual(fixed.structures[0].fields, { format: "RGB", width: 5, height: 2, framerate: "30/1" });
  assert.throws(() => Caps.parse("video/x-raw,width=(int)wide"), /not valid caps/);
});

Deno.test("an outlet counts what passes", async () => {
  const source = "videotestsrc num-buffers=4 ! video/x-raw,format=GRAY8,width=8,height=8";
  await using pipeline = await Pipeline.parse(`${source} ! ${Outlet.DESCRIPTION}`);
  using outlet = new Outlet(pipeline);
  await pipeline.setState("playing");
  await pipeline.ended;
  assert.deepEqual(outlet.totals, { frames: 4, bytes: 256 });
});

Deno.test("a frame without a format has no mode", async () => {
  await using pipeline = await Pipeline.parse(`fakesrc num-buffers=1 ! ${FrameQueue.describe(1)}`);
  using queue = new FrameQueue(pipeline);
  await pipeline.setState("playing");
  using frame = await until("the frame", () => queue.take());
  assert.deepEqual([frame.mode, frame.caps], [undefined, "ANY"]);
});

Deno.test("after a keyframe's listener has thrown, frames still do not wait for the event loop", async () => {
  const errors = [];
  addEventListener("error", (event) => (event.preventDefault(), errors.push(event.message)), { once: true });
  await using pipeline = await Pipeline.parse(`videotestsrc is-live=true ! ${Outlet.DESCRIPTION}`);
  using outlet = new Outlet(pipeline);
  outlet.beforeKeyframe(() => assert.fail("the listener's fault"));
  await pipeline.setState("playing");
  await until("the error", () => errors.length > 0);
  const [wanted, nap] = [outlet.totals.frames + 5, new Int32Array(new SharedArrayBuffer(4))];
  for (let naps = 0; naps < 1000 && outlet.totals.frames < wanted; naps++) Atomics.wait(nap, 0, 0, 10);
  assert.ok(outlet.totals.frames >= wanted);
});

Deno.test("an inlet counts exactly the frames that it was too slow for", async () => {
  const encoder = "x264enc tune=zerolatency key-int-max=10 option-string=scenecut=0 !";
  for (const coding of ["", encoder]) {
    const caps = "video/x-raw,format=I420,width=32,height=32,framerate=30/1";
    await using from = await Pipeline.parse(`${Inlet.describe(100)} caps=${caps} ! ${coding} ${Outlet.DESCRIPTION}`);
    await using to = await Pipeline.parse(`${Inlet.describe(12)} ! ${Outlet.DESCRIPTION}`);
    using camera = new Inlet(from), outlet = new Outlet(from), inlet = new Inlet(to), end = new Outlet(to);
    let sent = 0;
    const send = async (count: number) => {
      for (let index = 0; index < count; index++) camera.push(new Uint8Array(1536), BigInt(sent++) * 33_333_333n);
      await until("the frames", () => outlet.totals.frames === sent);
    };
    await Promise.all([from.setState("playing"), to.setState("paused")]);
    await send(10);
    inlet.connect(outlet);
    await send(25);
    let dropped = 0;
    await until("the drops", () => (dropped += inlet.takeDropped()) === 25 - 12);
    await to.setState("playing");
    await until("the queue to empty", () => end.totals.frames === 12);
    assert.equal(inlet.overflowed, coding !== "");
    if (inlet.overflowed) inlet.connect(outlet);
    await send(8);
    // The next keyframe is the sixth of these.
    await until("the rest", () => end.totals.frames === 12 + (coding ? 3 : 8));
    inlet.disconnect();
    assert.equal(dropped + inlet.takeDropped(), 25 + 8 - end.totals.frames);
  }
});

Deno.test("a device monitor filters by class and caps, and reports arrivals and departures", async () => {
  await using hardware = await buildPlugin("hardware");
  // In a process of its own, since GStreamer looks for plugins only when it starts.
  const args = ["run", "-A", "--no-check", fixture("monitor-devices.ts")];
  const { stdout, stderr } = await run(Deno.execPath(), args, { env: hardware.env });
  assert.equal(stderr, "");
  assert.deepEqual(JSON.parse(stdout), {
    unknownClass: null,
    providers: ["fakeprovider"],
    withOtherCaps: [],
    removed: [true, false],
    showAll: [false, true],
    devices: [["Source", "Video", "Fake"]],
    changes: ["added", "removed", "added"],
  });
});

Deno.test("caps are read from text whatever system call has failed before", async () => {
  const text = "video/x-h264, multiview-flags=(GstVideoMultiviewFlagsSet)0:ffffffff:/right-view-first/left-flipped";
  const failWithEinval = () => assert.throws(() => Deno.readLinkSync("/"), /os error 22/);
  using filter = await make("capsfilter");
  Caps.parse(text)[Symbol.dispose]();
  failWithEinval();
  using caps = Caps.parse(text);
  failWithEinval();
  filter.set({ caps: `${caps}` });
  assert.match(String(filter.get("caps")), /multiview-flags/);
});
