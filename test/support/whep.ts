import assert from "node:assert/strict";
import type { Browser, Page } from "playwright-core";
import { until } from "./wait.ts";

interface Options {
  token?: string;
  /** Offer as general players do: audio first, a data channel, one bundle, and the candidates sent afterwards. */
  general?: boolean;
  /** A pattern and its replacement, for the offer on its way to the server. */
  tamper?: [string, string];
}

/** A browser's tab that plays a camera by WHEP. */
export class WhepTab {
  private constructor(
    readonly page: Page,
    readonly offer: string,
    readonly answer: string,
    readonly location: string,
  ) {}

  static async open(browser: Browser, origin: string, camera: string, options: Options = {}) {
    const page = await browser.newPage();
    await page.goto(`${origin}/health`);
    const { status, offer, answer, location } = await page.evaluate(connect, { camera, ...options });
    assert.equal(status, 201, answer);
    return new WhepTab(page, offer, answer, location);
  }

  /** The browser's own statistics of the video. */
  stats() {
    return this.page.evaluate(async () =>
      [...(await globalThis.peer.getStats()).values()].find(({ type, kind }) =>
        type === "inbound-rtp" && kind === "video"
      ) ?? {}
    );
  }

  /** Waits until that many more frames have been decoded. */
  async more(count = 10) {
    const { framesDecoded = 0 } = await this.stats();
    return await until(`${count} decoded frames`, async () => {
      const stats = await this.stats();
      assert.ok(stats.framesDecoded >= framesDecoded + count, JSON.stringify(stats));
      return stats;
    });
  }

  /** Makes the decoder lose its place, as a lost packet would, so that it sends a PLI. */
  async askForKeyframe() {
    await this.page.evaluate(() => globalThis.worker.postMessage("keyframe"));
  }

  async [Symbol.asyncDispose]() {
    await this.page.evaluate(() => globalThis.peer.close()).catch(() => {});
    await this.page.close();
  }
}

/** Runs in the page. */
async function connect({ camera, token, general, tamper }) {
  const peer = globalThis.peer = new RTCPeerConnection({ bundlePolicy: general ? "max-bundle" : "balanced" });
  if (general) peer.addTransceiver("audio", { direction: "recvonly" });
  const { receiver } = peer.addTransceiver("video", { direction: "recvonly" });
  if (general) peer.createDataChannel("");
  const script = `onrtctransform = ({ transformer }) => {
    transformer.readable.pipeTo(transformer.writable);
    onmessage = () => transformer.sendKeyFrameRequest();
  }`;
  globalThis.worker = new Worker(URL.createObjectURL(new Blob([script])));
  receiver.transform = new RTCRtpScriptTransform(globalThis.worker);
  const video = document.body.appendChild(
    Object.assign(document.createElement("video"), { muted: true, autoplay: true }),
  );
  video.srcObject = new MediaStream([receiver.track]);

  const gathered = new Promise((resolve) => {
    peer.onicecandidate = resolve;
    setTimeout(resolve, 1000);
  });
  const bare = await peer.createOffer();
  await peer.setLocalDescription(bare);
  await gathered;
  const send = (method, url, type, body) =>
    fetch(url, { method, body, headers: { "content-type": type, ...token && { authorization: `Bearer ${token}` } } });
  let offer = general ? bare.sdp : peer.localDescription.sdp;
  if (tamper) offer = offer.replace(new RegExp(tamper[0], "g"), tamper[1]);
  const reply = await send("POST", `/api/v1/cameras/${camera}/whep`, "application/sdp", offer);
  const [answer, location] = [await reply.text(), reply.headers.get("location")];
  if (reply.ok) await peer.setRemoteDescription({ type: "answer", sdp: answer });
  if (reply.ok && general) {
    const fragment = peer.localDescription.sdp.match(/^a=(ice-ufrag|ice-pwd|candidate):.*\r\n/gm).join("");
    const { status } = await send("PATCH", location, "application/trickle-ice-sdpfrag", fragment);
    if (status !== 204) throw new Error(`trickling gave ${status}`);
  }
  return { status: reply.status, offer, answer, location };
}
