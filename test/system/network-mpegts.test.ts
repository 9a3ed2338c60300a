// MPEG-TS over UDP and SRT, and RTP that does not say its codec, all as ffmpeg sends them.
import assert from "node:assert/strict";
import { createSocket } from "node:dgram";
import { assertRecordWhole, clip, FPS } from "../support/clip.ts";
import { rtpReceiver } from "../support/ffmpeg.ts";
import { runOn, twoHosts } from "../support/namespace.ts";
import { output, Process, tempFolder } from "../support/process.ts";
import { sendRtp } from "../support/replay.ts";
import { TestServer } from "../support/server.ts";
import { until } from "../support/wait.ts";

const clips = { h264: await clip("h264"), h265: await clip("h265") };
const PASSPHRASE = "top%2Bsecret%22phrase";
const PLAIN_PASSPHRASE = decodeURIComponent(PASSPHRASE);

/** Gives a function that starts ffmpeg sending a clip for a minute. */
async function sender(folder: string) {
  await Deno.writeTextFile(`${folder}/data`, "KLV");
  for (const [codec, { frames }] of Object.entries(clips)) {
    await Deno.writeFile(`${folder}/${codec}`, Buffer.concat(new Array(30).fill(frames).flat()));
    const input = `-r ${FPS} -f ${codec.replace("h265", "hevc")} -i ${folder}/${codec} -f lavfi -i sine=d=60:r=16000`;
    await output("ffmpeg", ...`${input} -c:v copy -c:a pcm_s16le ${folder}/${codec}.mov`.split(" "));
  }
  return (codec: string, options: string, url: string, host: string[] = []) => {
    const input = `ffmpeg -v error -re -i ${folder}/${codec}.mov -f data -i ${folder}/data -c:v copy`;
    const [program, ...args] = [...host, ...`${input} ${options}`.split(" "), url];
    return new Process(program, args);
  };
}

/** Sound and data come before the video. */
const TRACKS = "-map 0:a -map 1 -map 0:v -c:a mp2 -max_interleave_delta 1 -f mpegts";

Deno.test("MPEG-TS over UDP or SRT is a camera, and udp:// finds out what it is sent", async () => {
  await using folder = await tempFolder();
  const send = await sender(folder.path);
  const at = {};
  for (const id of ["h264", "h265", "bare", "wrapped", "rtp", "caller", "listener", "wrong", "sound", "off"]) {
    at[id] = new URL((await rtpReceiver(folder.path)).url).host;
  }
  const secret = `-passphrase ${PLAIN_PASSPHRASE} ${TRACKS}`;
  const cameras = {
    h264: ["h264", `mpegts://${at.h264}`, TRACKS, `udp://${at.h264}`],
    h265: ["h265", `mpegts://${at.h265}`, TRACKS, `udp://${at.h265}?pkt_size=1316`],
    bare: ["h264", `udp://${at.bare}`, TRACKS, `udp://${at.bare}`],
    wrapped: ["h264", `udp://${at.wrapped}`, "-map 0:v -f rtp_mpegts", `rtp://${at.wrapped}`],
    rtp: ["h265", `udp://${at.rtp}`, "-map 0:v -bsf:v hevc_mp4toannexb -f rtp", `rtp://${at.rtp}`],
    caller: ["h264", `srt://${at.caller}?passphrase=${PASSPHRASE}`, secret, `srt://${at.caller}?mode=listener`],
    listener: ["h265", `srt://${at.listener}?mode=listener&passphrase=${PASSPHRASE}`, secret, `srt://${at.listener}`],
  };
  await using other = createSocket("udp4");
  await new Promise((resolve) => other.bind(0, "127.0.0.1", resolve));
  const faulty = {
    wrong: ["h264", `srt://${at.wrong}?passphrase=not-the-secret`, secret, `srt://${at.wrong}?mode=listener`],
    sound: ["h264", `mpegts://${at.sound}`, "-map 0:a -f mpegts", `udp://${at.sound}`],
    off: ["h264", `srt://${at.off}`],
    short: ["h264", `srt://${at.off}?passphrase=secret`],
    foreign: ["h264", "udp://192.0.2.1:5600"],
    taken: ["h264", `mpegts://127.0.0.1:${other.address().port}`],
  };
  const all = Object.entries({ ...cameras, ...faulty });
  await using server = await TestServer.start(
    all.map(([id, [, source]]) => `[cameras.${id}]\nsource = "${source}"`).join("\n"),
    { args: ["--log-level", "debug"] },
  );
  await using senders = new AsyncDisposableStack();
  for (const [, [codec, , options, url]] of all) if (url) senders.use(send(codec, options, url));
  await server.reaches("wrong", "error", /no connection .* passphrase/);
  await server.reaches("sound", "error", /has no H.264 or H.265 video/);
  await server.reaches("off", "error", /no connection to 127.0.0.1/);
  await server.reaches("short", "error", /10 to 79 characters/);
  await server.reaches("foreign", "error", /is not this machine's/);
  await server.reaches("taken", "error", /another program or camera listens/);
  assert.doesNotMatch(JSON.stringify(await server.get("/cameras")) + server.log + server.process.stdout, /secret/);
  const good = Object.entries(cameras).map(([id, [codec]]) => [id, { clip: clips[codec] }]);
  await assertRecordWhole(server, Object.fromEntries(good));
});

Deno.test("udp:// follows a sender that changes its codec without a pause", async () => {
  await using folder = await tempFolder();
  const { url } = await rtpReceiver(folder.path);
  await using server = await TestServer.start(`[cameras.a]\nsource = "${url}"`);
  const aMinuteOf = (codec) => new Array(75).fill(clips[codec].frames).flat();
  const frames = aMinuteOf("h264");
  await using _sender = sendRtp(url, "h264", frames);
  for (const codec of ["h264", "h265", "h264"]) {
    // The sender goes on from its place among these.
    frames.splice(0, Infinity, ...aMinuteOf(codec));
    await until(codec, async () => (await server.get("/cameras/a")).mode?.encoding === codec);
  }
  assert.doesNotMatch(server.log, /no frame/);
});

Deno.test("MPEG-TS arrives from a multicast group, on a machine with no default route", async () => {
  await using folder = await tempFolder();
  const send = await sender(folder.path);
  await using hosts = await twoHosts();
  await runOn(hosts.ground, "ip route add 239.0.0.0/8 dev cable");
  await using _sender = send("h264", TRACKS, "udp://239.1.2.3:5600", hosts.ground);
  await using server = await TestServer.start('[cameras.a]\nsource = "mpegts://239.1.2.3:5600"', {
    wrapper: hosts.drone,
  });
  await until("the camera", () => /"a": ready: 160x120 h264/.test(server.log));
});
