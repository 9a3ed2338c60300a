// Viewers that come, and go without a goodbye.
import assert from "node:assert/strict";
import { OVER_TCP, rtspConnection } from "../support/rtsp.ts";
import { WhepTab } from "../support/whep.ts";
import type { Scene } from "./faults.ts";
import { Viewer } from "./flight.ts";
import { CAMERAS, PATIENCE_MS, PORTS } from "./rig.ts";

const OVER_UDP = "Transport: RTP/AVP;unicast;client_port=5700-5701";
const OFFER = [
  ...["v=0", "o=- 1 1 IN IP4 127.0.0.1", "s=-", "t=0 0", "m=video 9 UDP/TLS/RTP/SAVPF 96", "a=mid:0", "a=recvonly"],
  ...["a=rtcp-mux", "a=ice-ufrag:soak", `a=ice-pwd:${"p".repeat(22)}`, "a=setup:actpass", "a=rtpmap:96 H264/90000"],
  "a=fmtp:96 packetization-mode=1;profile-level-id=42e01f",
  `a=fingerprint:sha-256 ${Array(32).fill("AB").join(":")}`,
  "",
].join("\r\n");

function several(visit: (scene: Scene) => Promise<void>, count: number) {
  return (scene: Scene) =>
    Promise.all(Array.from({ length: count }, () => visit({ ...scene, random: scene.random.fork() })));
}

/** Hangs up after any request of the handshake, without waiting for the answer. */
export const cutHandshakes = several(async ({ rig, random, brief }) => {
  using client = await rtspConnection(rig.rtspUrl(random.pick(CAMERAS)));
  // A session over UDP outlives its connection by a minute.
  const transport = !brief && random.next() < 0.2 ? OVER_UDP : OVER_TCP;
  const steps = [["DESCRIBE"], ["SETUP", "/stream=0", [transport]], ["PLAY"], ["PAUSE"], ["PLAY"], ["TEARDOWN"]]
    .slice(random.pick([0, 0, 0, 1]));
  const last = random.between(0, steps.length - 1);
  for (const step of steps.slice(0, last)) if (await client.ask(...step) !== 200) return;
  await client.send(...steps[last]).catch(() => {});
  await random.sleep(0, 30);
}, 4);

/** Hundreds of connections that ask at most for a description, which must not keep a viewer out. */
export async function idleCrowd({ rig, random }: Scene) {
  using crowd = new DisposableStack();
  for (let count = 0; count < 220; count++) {
    crowd.use(await Deno.connect({ hostname: "127.0.0.1", port: PORTS.http }));
    const client = crowd.use(await rtspConnection(rig.rtspUrl("stubborn")));
    await client.send(random.pick(["OPTIONS", "DESCRIBE"])).catch(() => {});
  }
  await rig.wait("a viewer to get in", async () => {
    using client = await rtspConnection(rig.rtspUrl("stubborn"));
    return await client.ask("SETUP", "/stream=0", [OVER_TCP]) === 200;
  });
}

/** It is frozen first, so that its queue fills. */
export async function killPlayer({ rig, random }: Scene) {
  await using viewer = new Viewer(rig.rtspUrl(random.pick(CAMERAS)) + random.pick(["", "?width=96"]), "tcp");
  await random.sleep(100, 1500);
  viewer.signal("SIGSTOP");
  await random.sleep(0, 1500);
}

export const cutMjpeg = several(async ({ rig, random }) => {
  const url = `${rig.server.url}/api/v1/cameras/${random.pick(CAMERAS)}/mjpeg${random.pick(["", "?width=96"])}`;
  await fetch(url, { signal: AbortSignal.timeout(random.between(5, 1500)) })
    .then(async (response) => (assert.notEqual(response.status, 500), await response.bytes()))
    .catch((error) => assert.equal(error.name, "TimeoutError", error));
}, 2);

/** Sends an offer and never connects. */
export const abandonWhep = several(async ({ rig: { server }, random, brief }) => {
  const response = await fetch(`${server.url}/api/v1/cameras/${random.pick(CAMERAS)}/whep`, {
    method: "POST",
    headers: { "content-type": "application/sdp" },
    body: OFFER,
    signal: AbortSignal.timeout(PATIENCE_MS),
  });
  const text = await response.text();
  if (response.status !== 201) return assert.match(text, /is not ready/);
  await random.sleep(0, 500);
  if (!brief && random.next() < 0.5) return;
  await (await fetch(server.url + response.headers.get("location"), { method: "DELETE" })).bytes();
}, 2);

export async function closeBrowserTab({ rig, browser, camera }: Scene) {
  await using tab = await WhepTab.open(browser, rig.server.url, camera);
  await tab.more(5);
}
